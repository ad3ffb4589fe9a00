/* An acceptor that stores nothing and reads almost nothing, so that the client sets the pace.
 *
 *   mirror PORT
 *
 * It prints "ready", serves one FIX 4.2 session from LOAD to MIRROR, and exits. Each order gets an
 * acknowledgement and a fill of the usual length, all for ZCZZT at $10.05.
 */
#include "wire.h"

static int logged_out;

static void report(const struct message *order, const char *status, long done) {
    char *at = digits(stpcpy(begin("8"), "37="), order->sequence, 1);
    at = digits(stpcpy(at, "\00111="), order->cl_ord_id, 1);
    at = digits(stpcpy(at, "\00117="), next_out, 1);
    at = digits(stpcpy(at, status), order->quantity, 1);
    at = digits(stpcpy(at, "\00114="), done, 1);
    at = digits(stpcpy(at, "\001151="), order->quantity - done, 1);
    if (done) at = digits(stpcpy(at, "\00131=10.05\00132="), done, 1);
    at = stpcpy(stpcpy(at, "\00155=ZCZZT\00154=1\00140=2\00144=10.05\00159=0\0016=10.05\00160="), stamp);
    finish(stpcpy(at, "\001"));
}

static void take(const struct message *message, double now) {
    (void)now;
    if (message->type == 'D') {
        report(message, "\00120=0\001150=0\00139=0\00138=", 0);
        report(message, "\00120=0\001150=2\00139=2\00138=", message->quantity);
    } else if (message->type == 'A') finish(stpcpy(begin("A"), "98=0\001108=300\001141=Y\001"));
    else if (message->type == '5') finish(begin("5")), logged_out = 1;
}

int main(int count, char **arguments) {
    sender = "MIRROR", target = "LOAD";
    require(count == 2, "usage: mirror PORT");
    struct sockaddr_in address = loopback(number(arguments[1]));
    int listener = socket(AF_INET, SOCK_STREAM, 0);
    require(!bind(listener, (struct sockaddr *)&address, sizeof address) && !listen(listener, 1), "cannot listen");
    puts("ready");
    fflush(stdout);
    adopt(accept(listener, NULL, NULL));
    while (!logged_out) exchange();
    flush();
    return 0;
}
