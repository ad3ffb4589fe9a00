// A small order manager on jspurefix, in FIX 4.4, which `tickgate explore` can drive.
//
//   npm install jspurefix
//   tickgate explore -- node jspurefix_adapter.js
require('reflect-metadata')
const { createInterface } = require('node:readline')
const { AsciiSession, EmptyLogFactory, MsgType, SessionLauncher } = require('jspurefix')

const { TICKGATE_HOST, TICKGATE_FIX_PORT, TICKGATE_SENDER, TICKGATE_COMP_ID } = process.env
const settings = {
  application: {
    type: 'initiator',
    name: 'adapter',
    protocol: 'ascii',
    dictionary: 'qf44',
    resilient: true,
    recoveryAttemptSeconds: 0.01,
    tcp: { host: TICKGATE_HOST, port: Number(TICKGATE_FIX_PORT) }
  },
  BeginString: 'FIX.4.4',
  SenderCompId: TICKGATE_SENDER,
  TargetCompID: TICKGATE_COMP_ID,
  HeartBtInt: 30,
  ResetSeqNumFlag: true
}

const MICROS = 1e6 // Prices are whole millionths of a dollar, so that sums are exact.
const orders = new Map() // By ref.
const requests = new Map() // By ClOrdID.
const numbered = new Map() // The same, by MsgSeqNum.
let session = null // While it is logged on.

// jspurefix hands on a report that follows a gap at once, and again in the resend. So an order keeps its reports
// by MsgSeqNum, and its figures are worked out from them in that order.
function figures (order) {
  const fills = new Map() // By the ExecID of each report about them.
  const seen = new Set()
  let quantity = order.quantity
  let isClosed = order.entry.failed && !order.reports.size
  for (const [, report] of [...order.reports].sort(([a], [b]) => a - b)) {
    if (seen.has(report.id)) continue
    seen.add(report.id)
    if (report.type === 'F') fills.set(report.id, { shares: report.shares, price: report.price })
    else if (report.type === 'G') fills.set(report.id, Object.assign(fills.get(report.about) ?? {}, { price: report.price }))
    else if (report.type === 'H') Object.assign(fills.get(report.about) ?? {}, { isBroken: true })
    else if ('5D'.includes(report.type)) quantity = report.quantity
    else if ('348C'.includes(report.type)) isClosed = true
  }
  const sum = (list, term) => list.reduce((total, fill) => total + term(fill), 0)
  const all = [...new Set(fills.values())].filter(fill => fill.shares)
  const standing = all.filter(fill => !fill.isBroken)
  return {
    ref: order.ref,
    working: isClosed ? 0 : Math.max(quantity - sum(all, fill => fill.shares), 0),
    filled: sum(standing, fill => fill.shares),
    value: (sum(standing, fill => fill.shares * fill.price) / MICROS).toFixed(6)
  }
}

class Client extends AsciiSession {
  constructor (config) {
    super(config)
    // Left to itself, jspurefix gives up on the sixth gap in ten seconds, and those reports are lost for good.
    this.coordinator.resendManager.maxRequestsPerWindow = Infinity
  }

  onReady () {
    this.config.description.ResetSeqNumFlag = false // Later Logons carry on with the numbers.
    session = this
  }

  onStopped () { session = null }
  onLogon () { return true }
  onDecoded () {}

  onEncoded (msgType, text) {
    const field = tag => text.match(new RegExp(`[|\\x01]${tag}=([^|\\x01]*)`))?.[1]
    if (requests.has(field(11))) numbered.set(Number(field(34)), requests.get(field(11)))
  }

  // jspurefix keeps a Reject to itself, and answers a ResendRequest with a gap fill, whatever that covers.
  onSessionMsg (msgType, view) {
    if (msgType === MsgType.Reject) this.onApplicationMsg(msgType, view)
    super.onSessionMsg(msgType, view)
  }

  onResendRequest (view) {
    for (const [number, request] of numbered) request.failed ||= number >= view.getTyped(7) && !request.accepted
    super.onResendRequest(view)
  }

  onApplicationMsg (msgType, view) {
    const request = requests.get(view.getString(11)) ?? numbered.get(view.getTyped(45))
    if (!request) return
    if (msgType !== MsgType.ExecutionReport) {
      request.failed = true
      return
    }
    const [type, id, about] = [150, 17, 19].map(tag => view.getString(tag))
    const [shares, price, quantity] = [32, 31, 38].map(tag => Number(view.getString(tag)))
    request.order.reports.set(view.getTyped(34), { type, id, about, shares, price: Math.round(price * MICROS), quantity })
    if (!'A6E'.includes(type)) Object.assign(request, { accepted: true, failed: false })
  }
}

function send (order, msgType, quantity, price) {
  const request = { order, name: `${process.pid}-${requests.size}`, msgType, quantity, price }
  requests.set(request.name, request)
  session.send(msgType, {
    ClOrdID: request.name,
    OrigClOrdID: standing(order)?.name,
    Instrument: { Symbol: order.symbol },
    Side: order.side === 'buy' ? '1' : '2',
    OrderQtyData: { OrderQty: quantity },
    OrdType: '2',
    Price: price,
    OrderCapacity: 'A',
    TransactTime: new Date()
  })
  order.requests.push(request)
  return request
}

// The latest order or replace that the venue has accepted.
const standing = order => order.requests.findLast(each => each.accepted && each.msgType !== MsgType.OrderCancelRequest)

function obey ({ do: verb, ref, symbol, side, quantity, price }) {
  if (verb === 'books') {
    const positions = {}
    const books = [...orders.values()].map(order => {
      const entry = figures(order)
      positions[order.symbol] = (positions[order.symbol] ?? 0) + (order.side === 'buy' ? entry.filled : -entry.filled)
      return entry
    })
    return { orders: books, positions }
  }
  if (!session) return { refused: 'we are not logged on' }
  if (verb === 'order') {
    const order = { ref, symbol, side, quantity, requests: [], reports: new Map() }
    order.entry = send(order, MsgType.NewOrderSingle, quantity, Number(price))
    orders.set(ref, order)
    return {}
  }
  const order = orders.get(ref)
  if (!figures(order).working) return { refused: 'the order has ended' }
  if (order.requests.some(each => !each.accepted && !each.failed)) return { refused: 'a request awaits its answer' }
  if (verb === 'cancel') send(order, MsgType.OrderCancelRequest, standing(order).quantity)
  else send(order, MsgType.OrderCancelReplaceRequest, quantity, Number(price))
  return {}
}

class Launcher extends SessionLauncher {
  makeFactory () { return { makeSession: config => new Client(config) } }
}

new Launcher(settings, null, new EmptyLogFactory()).run()
createInterface({ input: process.stdin })
  .on('line', line => console.log(JSON.stringify(obey(JSON.parse(line)))))
  .on('close', () => process.exit())
