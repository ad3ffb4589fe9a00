# TICKGATE_TOKEN=choose-one docker compose up
services:
  gateway:
    build: .
    image: tickgate
    command: ["serve", "--config", "/etc/tickgate/venue.toml", "--data", "/data"]
    environment:
      TICKGATE_TOKEN: ${TICKGATE_TOKEN:?set TICKGATE_TOKEN to a secret for the control API}
    ports:
      - "127.0.0.1:${FIX_PORT:-9878}:9878"
      - "127.0.0.1:${HTTP_PORT:-9880}:9880"
    volumes:
      - data:/data
      - ${VENUE_CONFIG:-./examples/venue.toml}:/etc/tickgate/venue.toml:ro

  load:
    profiles: ["load"]
    image: tickgate  # As built for the gateway.
    pull_policy: never
    command: ["load", "--control", "http://gateway:9880", "--rate", "10000", "--duration", "10"]
    environment:
      TICKGATE_TOKEN: ${TICKGATE_TOKEN:?set TICKGATE_TOKEN to a secret for the control API}
    healthcheck:
      disable: true
    depends_on:
      gateway:
        condition: service_healthy

volumes:
  data:
