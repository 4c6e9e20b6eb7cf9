"""The public names that ``cmc`` imports on first use."""

from cmc.estimators._api import integrate as integrate
from cmc.estimators._estimate import Estimate as Estimate
