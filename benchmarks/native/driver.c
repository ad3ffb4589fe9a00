/* A FIX 4.2 client that costs next to nothing, so that the acceptor sets the pace.
 *
 *   driver PORT TARGET SYMBOL ORDERS WINDOW
 *
 * As LOAD, it buys and sells 100 shares in turn at $10.05, with WINDOW orders awaiting acknowledgement.
 * It prints its figures as JSON once every order has been acknowledged, in order, and then filled.
 */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <time.h>

#define MAX_WINDOW 500 /* A window fits the socket's buffers, so a blocking write cannot deadlock. */
#define MAX_NAME 32
#define MAX_MESSAGE 320
#define TRAILER_SIZE 7

struct order {
    double sent_at;
    int filled;
};

static struct order *orders;
static double *latencies;
static long sent, acknowledged, filled, next_out = 1, next_in = 1;
static int connection, logons, logouts;
static const char *target;
static char outbox[MAX_WINDOW * MAX_MESSAGE], inbox[1 << 18], stamp[32];
static size_t outbox_size, inbox_size;

static void require(int condition, const char *complaint) {
    if (condition) return;
    fprintf(stderr, "driver: %s, with %ld sent, %ld acknowledged and %ld filled\n", complaint, sent,
            acknowledged, filled);
    exit(1);
}

static double seconds(clockid_t clock) {
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static void update_stamp(void) {
    static time_t stamped;
    time_t now = time(NULL);
    if (now != stamped) strftime(stamp, sizeof stamp, "%Y%m%d-%H:%M:%S.000", gmtime(&now));
    stamped = now;
}

static int byte_sum(const char *from, const char *to) {
    unsigned char sum = 0;
    for (; from < to; from++) sum += (unsigned char)*from;
    return sum;
}

/* printf would cost more than all the rest of an order. */
static char *digits(char *at, long value, int at_least) {
    if (value > 9 || at_least > 1) at = digits(at, value / 10, at_least - 1);
    *at = (char)('0' + value % 10);
    return at + 1;
}

/* Starts a message in the outbox, and returns where its own fields go. */
static char *begin(const char *type) {
    char *at = stpcpy(stpcpy(outbox + outbox_size, "8=FIX.4.2\0019=000\00135="), type);
    at = stpcpy(stpcpy(at, "\00149=LOAD\00156="), target);
    at = digits(stpcpy(at, "\00134="), next_out++, 1);
    return stpcpy(stpcpy(stpcpy(at, "\00152="), stamp), "\001");
}

static void finish(char *end) {
    char *start = outbox + outbox_size, *length = start + strlen("8=FIX.4.2\0019=");
    digits(length, end - (length + 4), 3);
    int sum = byte_sum(start, end);
    end = digits(stpcpy(end, "10="), sum, 3);
    *end++ = '\001';
    outbox_size = (size_t)(end - outbox);
}

static void add_order(const char *symbol, double now) {
    char *at = digits(stpcpy(begin("D"), "11="), sent, 1);
    at = stpcpy(stpcpy(at, "\00155="), symbol);
    at = stpcpy(stpcpy(at, sent % 2 ? "\00154=2\00160=" : "\00154=1\00160="), stamp);
    finish(stpcpy(at, "\00138=100\00121=1\00159=0\00147=A\00140=2\00144=10.05\001"));
    orders[sent++].sent_at = now;
}

static long number(const char *at) {
    long value = 0;
    while (*at >= '0' && *at <= '9') value = value * 10 + *at++ - '0';
    return value;
}

static void take_report(long id, char exec_type, double now) {
    if (exec_type == '0') {
        require(id == acknowledged && id < sent, "an acknowledgement came out of order");
        latencies[acknowledged++] = now - orders[id].sent_at;
    } else {
        require(exec_type == '2', "a report is neither an acknowledgement nor a whole fill");
        require(id >= 0 && id < acknowledged && !orders[id].filled++, "a fill came early or twice");
        filled++;
    }
}

static void take_message(const char *field, const char *end, double now) {
    char type = 0, exec_type = 0;
    long id = -1, sequence = -1;
    for (; field < end; field = (const char *)rawmemchr(field, '\001') + 1) {
        if (!memcmp(field, "35=", 3)) type = field[3];
        else if (!memcmp(field, "34=", 3)) sequence = number(field + 3);
        else if (!memcmp(field, "11=", 3)) id = number(field + 3);
        else if (!memcmp(field, "150=", 4)) exec_type = field[4];
    }
    require(sequence == next_in++, "a MsgSeqNum is out of order");
    if (type == '8') take_report(id, exec_type, now);
    else if (type == 'A') logons++;
    else if (type == '5') logouts++;
    else require(type == '0', "the acceptor sent a reject, or another unexpected message");
}

/* Sends the outbox, waits for input, and takes each whole message in it. */
static void exchange(void) {
    if (outbox_size)
        require(send(connection, outbox, outbox_size, MSG_NOSIGNAL) == (ssize_t)outbox_size, "cannot send");
    outbox_size = 0;
    ssize_t received = recv(connection, inbox + inbox_size, sizeof inbox - inbox_size, 0);
    require(received > 0, "the acceptor hung up or fell silent");
    double now = seconds(CLOCK_MONOTONIC);
    char *start = inbox, *end = inbox + inbox_size + received;
    while (end - start > 32) {
        require(!memcmp(start, "8=FIX.4.2\0019=", 12), "a message has a bad start");
        char *body = memchr(start + 12, '\001', 8);
        require(body != NULL, "a BodyLength is too long");
        long length = number(start + 12);
        if (end - ++body < length + TRAILER_SIZE) break;
        char *trailer = body + length;
        require(!memcmp(trailer - 1, "\00110=", 4), "a BodyLength is wrong");
        require(number(trailer + 3) == byte_sum(start, trailer), "a CheckSum is wrong");
        take_message(body, trailer, now);
        start = trailer + TRAILER_SIZE;
    }
    inbox_size = (size_t)(end - start);
    memmove(inbox, start, inbox_size);
    update_stamp();
}

static void connect_to(int port) {
    struct sockaddr_in peer = {AF_INET, htons((uint16_t)port), {htonl(INADDR_LOOPBACK)}, {0}};
    struct timeval patience = {.tv_sec = 10};
    int on = 1;
    connection = socket(AF_INET, SOCK_STREAM, 0);
    setsockopt(connection, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    setsockopt(connection, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    setsockopt(connection, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
    require(connect(connection, (struct sockaddr *)&peer, sizeof peer) == 0, "cannot connect");
}

static int by_size(const void *left, const void *right) {
    double difference = *(const double *)left - *(const double *)right;
    return difference < 0 ? -1 : difference > 0;
}

int main(int count, char **arguments) {
    require(count == 6, "usage: driver PORT TARGET SYMBOL ORDERS WINDOW");
    const char *symbol = arguments[3];
    long total = number(arguments[4]), window = number(arguments[5]);
    target = arguments[2];
    require(strlen(target) <= MAX_NAME && strlen(symbol) <= MAX_NAME, "a name is too long");
    require(total > 0 && total % 2 == 0, "ORDERS must be even");
    require(window > 0 && window <= MAX_WINDOW, "WINDOW must be from 1 to 500");
    orders = calloc((size_t)total, sizeof *orders);
    latencies = calloc((size_t)total, sizeof *latencies);
    require(orders && latencies, "out of memory");

    connect_to((int)number(arguments[1]));
    update_stamp();
    finish(stpcpy(begin("A"), "98=0\001108=300\001141=Y\001"));
    while (!logons) exchange();

    double elapsed = -seconds(CLOCK_MONOTONIC), cpu = -seconds(CLOCK_PROCESS_CPUTIME_ID);
    while (filled < total) {
        double now = seconds(CLOCK_MONOTONIC);
        while (sent < total && sent < acknowledged + window) add_order(symbol, now);
        exchange();
    }
    elapsed += seconds(CLOCK_MONOTONIC), cpu += seconds(CLOCK_PROCESS_CPUTIME_ID);
    finish(begin("5"));
    while (!logouts) exchange();

    qsort(latencies, (size_t)total, sizeof *latencies, by_size);
    printf("{\"rate\": %.0f, \"p50_ms\": %.4f, \"p99_ms\": %.4f, \"busy\": %.3f}\n", (double)total / elapsed,
           latencies[total / 2] * 1e3, latencies[total * 99 / 100] * 1e3, cpu / elapsed);
    return 0;
}
