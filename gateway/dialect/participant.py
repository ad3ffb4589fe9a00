"""A session as order entry knows it, and a request of that session."""

from typing import Final, final

from mypy_extensions import mypyc_attr

from ...engine.model.member import Member
from ...engine.model.reason import Reason
from ...engine.model.terms import Terms
from ...fix.message import Message, join_fields
from ..session.session import ClientSession, Report
from .rate import VENUE_RATE, RateWindow
from .risk import RiskControls


@final
class Participant:
    """Options are copied out of the settings, because compiled code reads its own attributes faster."""

    def __init__(self, session: ClientSession, member: Member, risk: RiskControls) -> None:
        settings = session.settings
        self.session: Final = session
        self.member: Final = member
        self.risk: Final = risk
        self.strict: Final = settings.strict
        self.restatements: Final = settings.restatements
        self.pending_states: Final = settings.pending_states
        self.max_text: Final = settings.max_text or 0
        is_limited = settings.strict or settings.max_rate is not None
        self.rate: Final = RateWindow(settings.max_rate or VENUE_RATE) if is_limited else None

        # TransactTime(60) of its latest report, and all that stood there between ExecID and ClOrdID.
        self.transact_time, self.before_cl_ord_id = -1, ""
        self.spares_overnight = False  # Its next disconnect is the venue's own nightly Logout.

        self.is_drop_copy: Final = len(settings.drop_copy_of) > 0
        self.copies_all: Final = settings.drop_copy == "all"  # And not only trades.
        self.copies: Final[list[Participant]] = []  # The drop copies that follow it.
        names = [(115, settings.sender), (116, settings.sender_sub_id or "")]
        self.on_behalf_of: Final = join_fields([name for name in names if name[1]])  # How they name it.

        # What scenarios have left unanswered: new orders by ClOrdID, and by OrderID the MsgTypes of the
        # cancels and replaces that the client has been told are pending.
        self.held_orders: Final[dict[str, Terms]] = {}
        self.pending_changes: Final[dict[int, list[str]]] = {}


@final
@mypyc_attr(free_list_len=1)
class Command:
    """A request that has been read. It may be kept, and is judged against the market when it is executed."""

    def __init__(self, participant: Participant, message: Message) -> None:
        self.participant: Final = participant
        self.session: Final = participant.session
        self.message: Final = message
        self.msg_type: Final = message.msg_type
        self.terms: Terms | None = None  # Of a new order.
        self.refusal: Reason | None = None  # What reading alone found against a new order.
        self.over_rate = False
        # Whether a scenario may answer it: a new order, cancel or replace that is no mere repeat.
        self.is_order_request = False

        # While a scenario has it.
        self.is_held = False
        self.is_announced = False  # Its pending report has been sent.
        self.pending_order_id = 0

        # What executing it leaves for its reports.
        self.replies: list[Report] = []  # They go before those of its events.
        self.names = ""  # ClOrdID(11) and OrigClOrdID(41), for the report of the first event.
        self.reject_code: int | None = None  # A scenario's own 102 or 103.
        self.unreported = 0  # So many of its first events are kept from the client.
