// The baseline: a QuickFIX C++ acceptor that stores its messages and does nothing else.
// It has no book, dictionary or log. Each order is acknowledged, and then filled at its limit.
//
//   peer PORT FOLDER
//
// It serves one FIX 4.2 session, from LOAD to PEER, prints "ready", and runs until its input closes.
#include <netinet/in.h>
#include <quickfix/Application.h>
#include <quickfix/FileStore.h>
#include <quickfix/Session.h>
#include <quickfix/SessionSettings.h>
#include <quickfix/SocketAcceptor.h>

#include <iostream>
#include <limits>
#include <sstream>
#include <string>

#include <dlfcn.h>

using namespace FIX::FIELD;

// QuickFIX 1.15 cannot be told an address to listen on, so its call to bind() is narrowed here.
extern "C" int bind(int descriptor, const sockaddr *wanted, socklen_t size) noexcept {
    if (wanted->sa_family != AF_INET) return errno = EAFNOSUPPORT, -1;
    auto system_bind = reinterpret_cast<decltype(&bind)>(dlsym(RTLD_NEXT, "bind"));
    sockaddr_in loopback{};
    loopback.sin_family = AF_INET;
    loopback.sin_port = reinterpret_cast<const sockaddr_in *>(wanted)->sin_port;
    loopback.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    return system_bind(descriptor, reinterpret_cast<const sockaddr *>(&loopback), size);
}

class FillsEverything : public FIX::NullApplication {
    unsigned long last_id = 0;

    void fromApp(const FIX::Message &request, const FIX::SessionID &session) noexcept override {
        try {
            if (request.getHeader().getField(MsgType) == "D") fill(request, *FIX::Session::lookupSession(session));
        } catch (const FIX::FieldNotFound &missing) {
            std::cerr << "peer: ignored an order without tag " << missing.field << std::endl;
        }
    }

    // One message serves for both reports, and no value is converted from text: the peer at its best.
    void fill(const FIX::Message &order, FIX::Session &session) {
        const std::string id = std::to_string(++last_id);
        FIX::Message reply;
        reply.getHeader().setField(MsgType, "8");
        for (int tag : {ClOrdID, Symbol, Side, OrderQty, Price}) reply.setField(tag, order.getField(tag));
        for (int tag : {ExecTransType, ExecType, OrdStatus, CumQty, AvgPx}) reply.setField(tag, "0");
        reply.setField(OrderID, id);
        reply.setField(ExecID, "A" + id);
        reply.setField(LeavesQty, order.getField(OrderQty));
        session.send(reply);

        for (int tag : {ExecType, OrdStatus}) reply.setField(tag, "2");
        for (int tag : {LastShares, CumQty}) reply.setField(tag, order.getField(OrderQty));
        for (int tag : {LastPx, AvgPx}) reply.setField(tag, order.getField(Price));
        reply.setField(ExecID, "F" + id);
        reply.setField(LeavesQty, "0");
        session.send(reply);
    }
};

int main(int count, char **arguments) {
    if (count != 3) return std::cerr << "usage: peer PORT FOLDER\n", 2;
    std::stringstream config;
    config << "[DEFAULT]\nConnectionType=acceptor\nStartTime=00:00:00\nEndTime=00:00:00\n"
           << "UseDataDictionary=N\nSocketNodelay=Y\n"
           << "SocketAcceptPort=" << arguments[1] << "\nFileStorePath=" << arguments[2] << "\n"
           << "[SESSION]\nBeginString=FIX.4.2\nSenderCompID=PEER\nTargetCompID=LOAD\n";
    try {
        FIX::SessionSettings settings(config);
        FIX::FileStoreFactory store(settings);
        FillsEverything application;
        FIX::SocketAcceptor acceptor(application, store, settings);
        acceptor.start();
        std::cout << "ready" << std::endl;
        std::cin.ignore(std::numeric_limits<std::streamsize>::max());
        acceptor.stop(true);
    } catch (const FIX::Exception &error) {
        return std::cerr << "peer: " << error.what() << "\n", 1;
    }
}
