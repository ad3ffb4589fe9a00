FROM python:3.12-slim AS build
RUN apt-get update && apt-get install --yes --no-install-recommends gcc libc6-dev
COPY . /source
RUN python -m venv /opt/tickgate
RUN TICKGATE_COMPILE=1 /opt/tickgate/bin/pip wheel --no-cache-dir --no-deps --wheel-dir /wheels /source
RUN /opt/tickgate/bin/pip install --no-cache-dir /wheels/tickgate-*.whl

FROM python:3.12-slim
RUN useradd --system --uid 10001 tickgate && install --directory --owner tickgate /data
COPY --from=build /opt/tickgate /opt/tickgate
# A container's loopback is its own, so the gateway listens on all its interfaces. That needs TICKGATE_TOKEN.
ENV PATH=/opt/tickgate/bin:$PATH TICKGATE_HOST=0.0.0.0
USER 10001
WORKDIR /data
EXPOSE 9878 9880
# http.client goes straight to the gateway, where urllib and curl would obey http_proxy.
HEALTHCHECK --interval=5s --timeout=3s --start-period=15s \
    CMD ["python", "-c", "import http.client, os; link = http.client.HTTPConnection('127.0.0.1', int(os.environ.get('TICKGATE_HTTP_PORT') or 9880), timeout=2); link.request('GET', '/health'); raise SystemExit(link.getresponse().status != 200)"]
ENTRYPOINT ["tickgate"]
CMD ["serve"]
