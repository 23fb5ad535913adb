// A drop-copy gate for tests. The session layer (logon, numbering, store, resend, gap fill) is QuickFIX's.
// The socket is ours, because QuickFIX's own acceptor cannot be kept to loopback.
//
// usage: acceptor [PASSWORD]
// It prints `port N`, and then `logon`, `logout`, `refused` and `got TYPE` as they happen. Commands, one a line:
//   report 37=1|150=0|...   number and store an execution report, and send it if a client is logged on
//   drop                    close the link without a word
//   garbage                 write bytes that are no message, and a report with a wrong checksum
//   skip N                  send a sequence reset that leaves out N numbers
//   renumber                forget everything, as for a new day

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <unistd.h>

#include <quickfix/Application.h>
#include <quickfix/MessageStore.h>
#include <quickfix/Parser.h>
#include <quickfix/Session.h>
#include <quickfix/SessionFactory.h>
#include <quickfix/SessionSettings.h>

#include <iostream>
#include <sstream>

static void say(const std::string& line) { std::cout << line << std::endl; }

struct Gate : FIX::NullApplication, FIX::Responder {
    std::string password;
    int client = -1;
    FIX::Parser parser;
    FIX::Session* session = nullptr;

    void onLogon(const FIX::SessionID&) override { say("logon"); }
    void onLogout(const FIX::SessionID&) override { say("logout"); }

    void fromAdmin(const FIX::Message& message, const FIX::SessionID&) throw(
        FIX::FieldNotFound, FIX::IncorrectDataFormat, FIX::IncorrectTagValue, FIX::RejectLogon) override {
        const std::string type = message.getHeader().getField(35);
        say("got " + type);
        if (type == "A" && (message.isSetField(554) ? message.getField(554) : "") != password) {
            say("refused");
            throw FIX::RejectLogon("wrong password");
        }
    }

    void fromApp(const FIX::Message&, const FIX::SessionID&) throw(
        FIX::FieldNotFound, FIX::IncorrectDataFormat, FIX::IncorrectTagValue, FIX::UnsupportedMessageType) override {
        say("got an application message");
    }

    bool send(const std::string& bytes) override {
        return ::send(client, bytes.data(), bytes.size(), MSG_NOSIGNAL) == static_cast<ssize_t>(bytes.size());
    }

    void disconnect() override {
        close(client);
        client = -1;
    }

    void welcome(int socket) {
        session->disconnect();
        const int on = 1;
        setsockopt(socket, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
        client = socket;
        parser = FIX::Parser();
        session->setResponder(this);
    }

    void listen() {
        char bytes[4096];
        const ssize_t count = read(client, bytes, sizeof bytes);
        if (count <= 0) return session->disconnect();
        parser.addToStream(bytes, count);
        for (std::string message; client >= 0 && parser.readFixMessage(message);) {
            session->next(message, FIX::UtcTimeStamp());
        }
    }

    void transmit(const std::string& type, const std::string& body) {
        FIX::Message message;
        message.getHeader().setField(35, type);
        std::istringstream fields(body);
        for (std::string field; std::getline(fields, field, '|');) {
            message.setField(std::stoi(field), field.substr(field.find('=') + 1));
        }
        session->send(message);
    }

    void obey(const std::string& line) {
        const std::string word = line.substr(0, line.find(' ')), rest = line.substr(line.find(' ') + 1);
        if (word == "report") {
            transmit("8", rest);
        } else if (word == "drop") {
            session->disconnect();
        } else if (word == "garbage") {
            send("\xff\xfe not a message \x01=\x01" "8=FIX.4.4\x01" "9=10\x01" "35=8\x01" "34=x\x01" "10=000\x01");
        } else if (word == "skip") {
            const int next = session->getExpectedSenderNum() + std::stoi(rest);
            transmit("4", "36=" + std::to_string(next));
            session->setNextSenderMsgSeqNum(next);
        } else if (word == "renumber") {
            session->disconnect();
            session->reset();
            session->logon();
        }
    }
};

static std::string clockIn(int hours) {
    FIX::UtcTimeOnly time;
    time += hours * 3600;
    return FIX::UtcTimeOnlyConvertor::convert(time);
}

int main(int count, char** arguments) {
    Gate gate;
    gate.password = count > 1 ? arguments[1] : "";
    FIX::Dictionary settings;
    settings.setString(FIX::CONNECTION_TYPE, "acceptor");
    settings.setString(FIX::START_TIME, clockIn(-1));
    settings.setString(FIX::END_TIME, clockIn(6));
    settings.setBool(FIX::USE_DATA_DICTIONARY, false);
    FIX::MemoryStoreFactory stores;
    FIX::SessionFactory sessions(gate, stores, nullptr);
    gate.session = sessions.create(FIX::SessionID("FIX.4.4", "GATE", "KVANT"), settings);

    const int listener = socket(AF_INET, SOCK_STREAM, 0);
    sockaddr_in address{};
    address.sin_family = AF_INET;
    address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    socklen_t length = sizeof address;
    sockaddr* const name = reinterpret_cast<sockaddr*>(&address);
    if (bind(listener, name, length) || listen(listener, 8) || getsockname(listener, name, &length)) return 1;
    say("port " + std::to_string(ntohs(address.sin_port)));

    for (std::string commands;;) {
        pollfd ready[] = {{gate.client, POLLIN, 0}, {STDIN_FILENO, POLLIN, 0}, {listener, POLLIN, 0}};
        poll(ready, 3, 100);
        if (ready[0].revents) gate.listen();
        if (ready[1].revents) {
            char bytes[65536];
            const ssize_t got = read(STDIN_FILENO, bytes, sizeof bytes);
            if (got <= 0) return 0;
            commands.append(bytes, got);
            for (size_t end; (end = commands.find('\n')) != std::string::npos; commands.erase(0, end + 1)) {
                gate.obey(commands.substr(0, end));
            }
        }
        if (ready[2].revents) gate.welcome(accept(listener, nullptr, nullptr));
        gate.session->next();
    }
}
