/* One blocking FIX 4.2 connection, for driver.c and mirror.c. It checks lengths, sums and sequence numbers. */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <time.h>

#define START "8=FIX.4.2\0019="
#define START_SIZE (sizeof START - 1)
#define TRAILER_SIZE 7
#define MAX_MESSAGE 400

/* The fields that either program reads. */
struct message {
    char type, exec_type;
    long sequence, cl_ord_id, quantity;
};

static int connection;
static const char *sender, *target;
static long next_out = 1, next_in = 1;
static char outbox[1 << 20], inbox[1 << 15], stamp[32];
static size_t outbox_size, inbox_size;

static void take(const struct message *message, double now);

static void require(int condition, const char *complaint) {
    if (condition) return;
    fprintf(stderr, "%s: %s, after %ld messages\n", sender, complaint, next_in - 1);
    exit(1);
}

static double seconds(clockid_t clock) {
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static struct sockaddr_in loopback(long port) {
    return (struct sockaddr_in){AF_INET, htons((uint16_t)port), {htonl(INADDR_LOOPBACK)}, {0}};
}

static void adopt(int descriptor) {
    struct timeval patience = {.tv_sec = 20};
    int on = 1;
    connection = descriptor;
    setsockopt(connection, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    setsockopt(connection, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    setsockopt(connection, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
}

static int byte_sum(const char *from, const char *to) {
    unsigned char sum = 0;
    for (; from < to; from++) sum += (unsigned char)*from;
    return sum;
}

static long number(const char *at) {
    long value = 0;
    while (*at >= '0' && *at <= '9') value = value * 10 + *at++ - '0';
    return value;
}

/* printf would cost more than all the rest of a message. */
static char *digits(char *at, long value, int at_least) {
    if (value > 9 || at_least > 1) at = digits(at, value / 10, at_least - 1);
    *at = (char)('0' + value % 10);
    return at + 1;
}

/* Starts a message in the outbox, and returns where its own fields go. */
static char *begin(const char *type) {
    static time_t stamped;
    time_t now = time(NULL);
    if (now != stamped) strftime(stamp, sizeof stamp, "%Y%m%d-%H:%M:%S.000", gmtime(&now));
    stamped = now;
    require(outbox_size + MAX_MESSAGE < sizeof outbox, "the outbox is full");
    char *at = stpcpy(stpcpy(outbox + outbox_size, START "000\00135="), type);
    at = stpcpy(stpcpy(stpcpy(stpcpy(at, "\00149="), sender), "\00156="), target);
    at = digits(stpcpy(at, "\00134="), next_out++, 1);
    return stpcpy(stpcpy(stpcpy(at, "\00152="), stamp), "\001");
}

static void finish(char *end) {
    char *start = outbox + outbox_size, *length = start + START_SIZE;
    digits(length, end - (length + 4), 3);
    int sum = byte_sum(start, end);
    end = digits(stpcpy(end, "10="), sum, 3);
    *end++ = '\001';
    outbox_size = (size_t)(end - outbox);
}

static void flush(void) {
    if (outbox_size)
        require(send(connection, outbox, outbox_size, MSG_NOSIGNAL) == (ssize_t)outbox_size, "cannot send");
    outbox_size = 0;
}

static void parse(const char *field, const char *end, double now) {
    struct message message = {.cl_ord_id = -1};
    for (; field < end; field = (const char *)memchr(field, '\001', (size_t)(end - field)) + 1) {
        if (!memcmp(field, "35=", 3)) message.type = field[3];
        else if (!memcmp(field, "34=", 3)) message.sequence = number(field + 3);
        else if (!memcmp(field, "11=", 3)) message.cl_ord_id = number(field + 3);
        else if (!memcmp(field, "38=", 3)) message.quantity = number(field + 3);
        else if (!memcmp(field, "150=", 4)) message.exec_type = field[4];
    }
    require(message.sequence == next_in++, "a MsgSeqNum is out of order");
    take(&message, now);
}

/* Sends the outbox, waits for input, and takes each whole message in it. */
static void exchange(void) {
    flush();
    ssize_t received = recv(connection, inbox + inbox_size, sizeof inbox - inbox_size, 0);
    require(received > 0, "the other side hung up or fell silent");
    double now = seconds(CLOCK_MONOTONIC);
    char *start = inbox, *end = inbox + inbox_size + received;
    while (end - start > 32) {
        char *body = memchr(start + START_SIZE, '\001', 8);
        require(!memcmp(start, START, START_SIZE) && body, "a message has a bad start");
        long length = number(start + START_SIZE);
        if (end - ++body < length + TRAILER_SIZE) break;
        char *trailer = body + length;
        require(!memcmp(trailer - 1, "\00110=", 4), "a BodyLength is wrong");
        require(number(trailer + 3) == byte_sum(start, trailer), "a CheckSum is wrong");
        parse(body, trailer, now);
        start = trailer + TRAILER_SIZE;
    }
    inbox_size = (size_t)(end - start);
    memmove(inbox, start, inbox_size);
}
