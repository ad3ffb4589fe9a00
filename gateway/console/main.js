import { startRouter } from "./lib/router.js";
import "./market/market.js";
import "./views/certification.js";
import "./views/faults.js";
import "./views/messages.js";
import "./views/orders.js";
import "./views/scenarios.js";
import "./views/sessions.js";
import "./views/status.js";
import "./views/token.js";
import "./views/trades.js";

startRouter();
