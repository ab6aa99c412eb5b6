"""Settings, from the environment. docs/hosting/settings.md lists the variables."""

from lifelog.settings.base import *  # noqa: F403
from lifelog.settings.connections import *  # noqa: F403
from lifelog.settings.delivery import *  # noqa: F403
from lifelog.settings.foods import *  # noqa: F403
from lifelog.settings.operations import *  # noqa: F403
from lifelog.settings.pages import *  # noqa: F403
from lifelog.settings.security import *  # noqa: F403
from lifelog.settings.server import *  # noqa: F403
