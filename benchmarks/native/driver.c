/* A FIX 4.2 client that costs next to nothing, so that the acceptor sets the pace.
 *
 *   driver PORT TARGET SYMBOL ORDERS WINDOW
 *
 * As LOAD, it buys and sells 100 shares in turn at $10.05, with WINDOW orders awaiting acknowledgement.
 * It prints its figures as JSON once every order has been acknowledged, in order, and then filled.
 */
#include "wire.h"

#define MAX_WINDOW 500 /* A window fits the socket's buffers, so a blocking write cannot deadlock. */
#define MAX_NAME 32

static double *times; /* When each order was sent, and once it is acknowledged, how long that took. */
static char *is_filled;
static long sent, acknowledged, filled;
static int logged_on, logged_out;

static void add_order(const char *symbol, double now) {
    char *at = digits(stpcpy(begin("D"), "11="), sent, 1);
    at = stpcpy(stpcpy(at, "\00155="), symbol);
    at = stpcpy(stpcpy(at, sent % 2 ? "\00154=2\00160=" : "\00154=1\00160="), stamp);
    finish(stpcpy(at, "\00138=100\00121=1\00159=0\00147=A\00140=2\00144=10.05\001"));
    times[sent++] = now;
}

static void take(const struct message *message, double now) {
    long id = message->cl_ord_id;
    if (message->type == '8' && message->exec_type == '0') {
        require(id == acknowledged++ && id < sent, "an acknowledgement came out of order");
        times[id] = now - times[id];
    } else if (message->type == '8') {
        require(message->exec_type == '2', "a report is neither an acknowledgement nor a whole fill");
        require(id >= 0 && id < acknowledged && !is_filled[id]++, "a fill came early or twice");
        filled++;
    } else if (message->type == 'A') logged_on = 1;
    else if (message->type == '5') logged_out = 1;
    else require(message->type == '0', "the acceptor sent a reject, or another unexpected message");
}

static int by_size(const void *left, const void *right) {
    double difference = *(const double *)left - *(const double *)right;
    return difference < 0 ? -1 : difference > 0;
}

int main(int count, char **arguments) {
    sender = "LOAD";
    require(count == 6, "usage: driver PORT TARGET SYMBOL ORDERS WINDOW");
    const char *symbol = arguments[3];
    long total = number(arguments[4]), window = number(arguments[5]);
    target = arguments[2];
    require(strlen(target) <= MAX_NAME && strlen(symbol) <= MAX_NAME, "a name is too long");
    require(total > 0 && total % 2 == 0, "ORDERS must be even");
    require(window > 0 && window <= MAX_WINDOW, "WINDOW must be from 1 to 500");
    times = calloc((size_t)total, sizeof *times);
    is_filled = calloc((size_t)total, 1);
    require(times && is_filled, "out of memory");

    struct sockaddr_in acceptor = loopback(number(arguments[1]));
    adopt(socket(AF_INET, SOCK_STREAM, 0));
    require(connect(connection, (struct sockaddr *)&acceptor, sizeof acceptor) == 0, "cannot connect");
    finish(stpcpy(begin("A"), "98=0\001108=300\001141=Y\001"));
    while (!logged_on) exchange();

    double elapsed = -seconds(CLOCK_MONOTONIC), cpu = -seconds(CLOCK_PROCESS_CPUTIME_ID);
    while (filled < total) {
        double now = seconds(CLOCK_MONOTONIC);
        while (sent < total && sent < acknowledged + window) add_order(symbol, now);
        exchange();
    }
    elapsed += seconds(CLOCK_MONOTONIC), cpu += seconds(CLOCK_PROCESS_CPUTIME_ID);
    finish(begin("5"));
    while (!logged_out) exchange();

    qsort(times, (size_t)total, sizeof *times, by_size);
    printf("{\"rate\": %.0f, \"p50_us\": %.1f, \"p99_us\": %.1f, \"busy\": %.3f}\n", (double)total / elapsed,
           times[total / 2] * 1e6, times[total * 99 / 100] * 1e6, cpu / elapsed);
    return 0;
}
