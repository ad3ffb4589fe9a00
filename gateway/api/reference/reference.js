// Swagger UI's stock page cannot be used, since a gateway with a token wants it for its description too.

let token = "";
let answer = await fetch("openapi.json");
while (answer.status === 401 && (token = prompt("This gateway needs its TICKGATE_TOKEN:"))) {
  answer = await fetch("openapi.json", { headers: { Authorization: `Bearer ${token}` } });
}
const page = SwaggerUIBundle({
  dom_id: "#reference",
  spec: await answer.json(),
  deepLinking: true,
  tryItOutEnabled: true,
  validatorUrl: null,
  onComplete: () => token && page.preauthorizeApiKey("bearer", token),
});
