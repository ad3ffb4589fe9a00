"""The bodies and answers of the control API. Prices in answers are decimal strings, and ids are strings.

The Python client reads answers with these too, so nothing here imports the gateway.
"""

from .bodies import *  # noqa: F403
from .market_answers import *  # noqa: F403
from .order_answers import *  # noqa: F403
from .session_answers import *  # noqa: F403
from .stream_answers import *  # noqa: F403
from .trigger_answers import *  # noqa: F403
