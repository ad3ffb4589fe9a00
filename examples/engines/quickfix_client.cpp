// Trade on `tickgate serve --dialect standard` with QuickFIX C++, in the FIX version that the settings name.
//
//   g++ -std=c++14 -Wno-deprecated -o quickfix_client quickfix_client.cpp -lquickfix -lpthread
//   ./quickfix_client client.cfg
//
// The last order is left open, so logging out cancels it. The next run recovers that report by a resend.
#include <quickfix/Application.h>
#include <quickfix/FileStore.h>
#include <quickfix/Session.h>
#include <quickfix/SocketInitiator.h>

#include <chrono>
#include <condition_variable>
#include <iostream>
#include <map>
#include <mutex>
#include <set>

namespace tag = FIX::FIELD;
using Fields = std::map<int, std::string>;

class Client : public FIX::NullApplication {
 public:
  void trade() {
    waitFor("logon");
    const bool is42 = session_.getBeginString() == "FIX.4.2";
    const Fields limit{{tag::HandlInst, "1"}, {tag::OrderQty, "100"}, {tag::OrdType, "2"}, {tag::Price, "5"}};
    request("D", {{tag::HandlInst, "1"}, {tag::OrderQty, "100"}, {tag::OrdType, "1"}}, is42 ? "2" : "F");
    Fields changes = limit;
    changes[tag::OrigClOrdID] = request("D", limit, "0");
    changes[tag::OrderQty] = "200";
    const std::string name = request("G", changes, "5");
    request("H", {{tag::ClOrdID, name}}, is42 ? "0" : "I");
    request("F", {{tag::OrigClOrdID, name}, {tag::OrderQty, "200"}}, "4");
    request("D", limit, "0");
  }

 private:
  // Sends a request, waits for its report with this ExecType, and returns its ClOrdID.
  std::string request(const std::string &type, Fields fields, const std::string &execType) {
    const auto now = std::chrono::system_clock::now().time_since_epoch().count();
    fields.insert({{tag::ClOrdID, std::to_string(now)}, {tag::Symbol, "ZVZZT"}, {tag::Side, "1"}});
    FIX::Message message;
    message.getHeader().setField(tag::MsgType, type);
    for (const auto &field : fields) message.setField(field.first, field.second);
    if (type != "H") message.setField(FIX::TransactTime());
    FIX::Session::sendToTarget(message, session_);
    waitFor(fields[tag::ClOrdID] + " " + execType);
    return fields[tag::ClOrdID];
  }

  void onLogon(const FIX::SessionID &session) override {
    session_ = session;
    record("logon");
  }

  void fromApp(const FIX::Message &report, const FIX::SessionID &) noexcept override {
    std::cout << "35=" << report.getHeader().getField(tag::MsgType);
    for (int shown : {tag::ExecType, tag::OrdStatus, tag::CumQty, tag::LeavesQty, tag::Text})
      if (report.isSetField(shown)) std::cout << ' ' << shown << '=' << report.getField(shown);
    std::cout << (report.getHeader().isSetField(tag::PossDupFlag) ? " 43=Y" : "") << std::endl;
    if (report.isSetField(tag::ClOrdID) && report.isSetField(tag::ExecType))
      record(report.getField(tag::ClOrdID) + " " + report.getField(tag::ExecType));
  }

  void record(const std::string &event) {
    std::lock_guard<std::mutex> lock(mutex_);
    events_.insert(event);
    changed_.notify_one();
  }

  void waitFor(const std::string &event) {
    std::unique_lock<std::mutex> lock(mutex_);
    if (!changed_.wait_for(lock, std::chrono::seconds(10), [&] { return events_.count(event) > 0; }))
      throw std::runtime_error("timed out waiting for " + event);
  }

  FIX::SessionID session_;
  std::set<std::string> events_;
  std::mutex mutex_;
  std::condition_variable changed_;
};

int main(int argc, char **argv) {
  FIX::SessionSettings settings(argc > 1 ? argv[1] : "client.cfg");
  FIX::FileStoreFactory store(settings);
  Client client;
  FIX::SocketInitiator initiator(client, store, settings);
  initiator.start();
  int status = 0;
  try {
    client.trade();
  } catch (const std::exception &error) {
    std::cerr << error.what() << std::endl;
    status = 1;
  }
  initiator.stop();
  return status;
}
