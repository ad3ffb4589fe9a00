"""The traits of the order manager beside this file: sound habits, and ways in which such systems fail."""

HABITS = {
    "resends": (),
    "gap-fills, one request at a time": ("gap_fills", "one_request_at_a_time", "discards_early"),
    "closed ranges, cancels what it gap-fills": ("closed_ranges", "gap_fills", "cancels_gap_filled"),
    "books in the background": ("books_in_background", "believes_leaves_qty", "names_last_accepted"),
    "replaces in two, asks for status": ("replaces_in_two", "asks_status_at_reconnect", "closed_ranges"),
    "queues requests, orders anew": ("queues_requests", "gap_fills", "sends_gap_filled_anew"),
    "no thread": ("no_thread", "believes_leaves_qty"),
}

# One event on an order shows each of these.
SIMPLE_FLAWS = {
    "drops_sell_fills": "drops every sell's fill",
    "rounds_to_cents": "rounds fill prices to cents",
    "ignores_restatement": "ignores a restatement",
    "ignores_expiry": "does not know 150=C",
    "ignores_35_3": "leaves an order open after a Reject",
    "ignores_35_j": "leaves an order open after a BusinessMessageReject",
    "cancel_needs_request": "ignores an unsolicited cancel",
    "pending_cancel_is_cancelled": "takes Pending Cancel for a cancel",
    "cancel_reject_closes": "takes a cancel reject for the order's",
    "replace_keeps_price": "leaves the new price out of a replace",
    "takes_terms_when_sent": "keeps the quantity of a rejected replace",
    "ignores_correction": "ignores a correction",
    "break_reopens_shares": "reopens broken shares",
    "ignores_poss_resend": "books a 97=Y fill again",
    "takes_duplicates": "books a 43=Y fill again",
    "ignores_poss_dup": "ignores all that has 43=Y",
    "assumes_whole_messages": "takes each read for whole messages",
    "resends_as_new": "answers a ResendRequest with new orders",
    "forgets_gap_filled_order": "counts a gap-filled order as open",
    "resets_at_reconnect": "logs on again with 141=Y",
    "trusts_logon_number": "takes the Logon's number, and asks for no gap",
}

# Two things must coincide.
COMPOUND_FLAWS = {
    "drops_fill_before_ack": "drops a fill that comes before the ack",
    "ack_resets_open_quantity": "lets a late ack reopen shares",
    "drops_fill_while_cancelling": "drops a fill while a cancel is pending",
    "books_fills_by_ord_status": "books fills by OrdStatus, which a pending request hides",
    "forgets_old_cl_ord_id": "forgets the old ClOrdID as it sends a replace",
    "keeps_first_cl_ord_id": "names the first ClOrdID after a replace",
    "replace_restarts_fills": "forgets fills at a replace",
    "replaces_with_open_quantity": "puts the open quantity in a replace",
    "full_when_cum_qty_reaches_first_quantity": "closes an order at its first quantity, though it was raised",
    "replaced_takes_latest_request": "gives a chain's first answer the second's terms",
    "reject_clears_all_pending": "forgets both replaces when one is rejected",
    "cancel_reject_reopens": "reopens a closed order at a cancel reject",
    "expiry_voids_fills": "voids fills at an expiry",
    "fills_oldest_like_order": "gives a fill to an older order like it",
    "dedupes_by_size_and_price": "takes two like fills for one",
    "value_from_avg_px": "works out value from AvgPx",
    "amends_last_fill": "breaks or corrects the last fill, whichever is named",
    "knows_only_first_exec_id": "loses a second correction",
    "break_reverses_first_price": "breaks a corrected fill at its first price",
    "break_always_subtracts": "moves the position the wrong way when a sale is broken",
    "fills_stay_with_old_cl_ord_id": "loses a break after a replace",
    "purges_closed_orders": "loses a break after the order's end",
    "forgets_exec_ids_at_reconnect": "forgets ExecIDs at a reconnect",
    "jumps_second_gap": "jumps a second gap during a resend",
    "gap_fill_off_by_one": "skips the message after a gap fill",
}

# These need a long history, so they cannot be shrunk to a few events.
SLOW_FLAWS = {
    "remembers_20_exec_ids": "remembers only the last 20 ExecIDs",
    "cl_ord_id_wraps": "uses ClOrdIDs again after 100",
}

FLAWS = SIMPLE_FLAWS | COMPOUND_FLAWS | SLOW_FLAWS


def traits_with(flaw):
    """Some flaws are in code that only a certain habit runs."""
    habits = {"forgets_gap_filled_order": ("gap_fills",), "gap_fill_off_by_one": ("discards_early",)}
    return (flaw, *habits.get(flaw, ()))
