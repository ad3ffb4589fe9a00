// Trade on `tickgate serve --dialect standard` with jspurefix, in FIX 4.4.
//
//   npm install jspurefix
//   node jspurefix_client.js [PORT]
//
// The last order is left open, so logging out cancels it. The next run recovers that report by a resend.
require('reflect-metadata')
const { randomUUID } = require('node:crypto')
const { AsciiSession, EmptyLogFactory, MsgType, SessionLauncher } = require('jspurefix')

const settings = {
  application: {
    type: 'initiator',
    name: 'example',
    protocol: 'ascii',
    dictionary: 'qf44',
    tcp: { host: '127.0.0.1', port: Number(process.argv[2] ?? 9878) }
  },
  store: { type: 'file' },
  BeginString: 'FIX.4.4',
  SenderCompId: 'JSPUREFIX',
  TargetCompID: 'EDGA',
  HeartBtInt: 30,
  ResetSeqNumFlag: false
}

const MARKET = { OrderQtyData: { OrderQty: 100 }, OrdType: '1' }
const LIMIT = { OrderQtyData: { OrderQty: 100 }, OrdType: '2', Price: 5 }
const SHOWN = [150, 39, 14, 151, 43, 58]

class Client extends AsciiSession {
  awaited = new Map()

  async onReady () {
    const larger = { OrderQtyData: { OrderQty: 200 } }
    await this.request(MsgType.NewOrderSingle, MARKET, 'F')
    let name = await this.request(MsgType.NewOrderSingle, LIMIT, '0')
    name = await this.request(MsgType.OrderCancelReplaceRequest, { OrigClOrdID: name, ...LIMIT, ...larger }, '5')
    await this.request(MsgType.OrderStatusRequest, { ClOrdID: name }, 'I')
    await this.request(MsgType.OrderCancelRequest, { OrigClOrdID: name, ...larger }, '4')
    await this.request(MsgType.NewOrderSingle, LIMIT, '0')
    this.done()
  }

  // Sends a request. The promise gives its ClOrdID once a report with this ExecType has come.
  request (msgType, fields, execType) {
    const common = { ClOrdID: randomUUID(), Instrument: { Symbol: 'ZVZZT' }, Side: '1', TransactTime: new Date() }
    const message = { ...common, ...fields }
    return new Promise(resolve => {
      this.awaited.set(`${message.ClOrdID} ${execType}`, () => resolve(message.ClOrdID))
      this.send(msgType, message)
    })
  }

  onApplicationMsg (msgType, view) {
    const present = SHOWN.filter(tag => view.contains(tag))
    console.log(`35=${msgType}`, ...present.map(tag => `${tag}=${view.getString(tag)}`))
    this.awaited.get(`${view.getString('ClOrdID')} ${view.getString('ExecType')}`)?.()
  }

  onLogon () { return true }
  onDecoded () {}
  onEncoded () {}
  onStopped () {}
}

class Launcher extends SessionLauncher {
  makeFactory () { return { makeSession: config => new Client(config) } }
}

new Launcher(settings, null, new EmptyLogFactory()).run()
