"""The public names that ``cmc`` imports on first use."""

from cmc.distributions._categorical import Categorical as Categorical
from cmc.distributions._composite import Independent as Independent
from cmc.distributions._composite import Mixture as Mixture
from cmc.distributions._elementary import Exponential as Exponential
from cmc.distributions._elementary import Normal as Normal
from cmc.distributions._elementary import Uniform as Uniform
from cmc.distributions._histogram import Histogram as Histogram
from cmc.distributions._inverse import InverseTransform as InverseTransform
from cmc.distributions._multivariate import MultivariateNormal as MultivariateNormal
from cmc.distributions._numerical import NumericalInverse as NumericalInverse
from cmc.distributions._rejection import Rejection as Rejection
from cmc.distributions._truncated import TruncatedNormal as TruncatedNormal
from cmc.estimators._api import integrate as integrate
from cmc.estimators._estimate import Estimate as Estimate
