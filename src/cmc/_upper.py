"""The public names that ``cmc`` imports on first use."""

from cmc.distributions._categorical import Categorical as Categorical
from cmc.distributions._composite import Independent as Independent
from cmc.distributions._composite import Mixture as Mixture
from cmc.distributions._copula import GaussianCopula as GaussianCopula
from cmc.distributions._elementary import Exponential as Exponential
from cmc.distributions._elementary import Normal as Normal
from cmc.distributions._elementary import Uniform as Uniform
from cmc.distributions._histogram import Histogram as Histogram
from cmc.distributions._inverse import InverseTransform as InverseTransform
from cmc.distributions._multivariate import MultivariateNormal as MultivariateNormal
from cmc.distributions._numerical import NumericalInverse as NumericalInverse
from cmc.distributions._rejection import Rejection as Rejection
from cmc.distributions._truncated import TruncatedNormal as TruncatedNormal
from cmc.estimators._api import expectation as expectation
from cmc.estimators._api import integrate as integrate
from cmc.estimators._api import probability as probability
from cmc.estimators._bounds import chebyshev_bound as chebyshev_bound
from cmc.estimators._bounds import markov_bound as markov_bound
from cmc.estimators._bounds import sample_size as sample_size
from cmc.estimators._compare import compare as compare
from cmc.estimators._simulate import simulate as simulate
from cmc.estimators.methods._adaptive import Adaptive as Adaptive
from cmc.estimators.methods._antithetic import Antithetic as Antithetic
from cmc.estimators.methods._auto import Auto as Auto
from cmc.estimators.methods._controls import ControlVariates as ControlVariates
from cmc.estimators.methods._importance import Importance as Importance
from cmc.estimators.methods._latin import LatinHypercube as LatinHypercube
from cmc.estimators.methods._lattice import Lattice as Lattice
from cmc.estimators.methods._multiple import MultipleImportance as MultipleImportance
from cmc.estimators.methods._plain import Plain as Plain
from cmc.estimators.methods._self_normalized import (
    SelfNormalizedImportance as SelfNormalizedImportance,
)
from cmc.estimators.methods._sobol import Sobol as Sobol
from cmc.estimators.methods._stratified import Stratified as Stratified
from cmc.estimators.methods._vegas import Vegas as Vegas
from cmc.mcmc._api import metropolis as metropolis
from cmc.mcmc._chains import Chains as Chains
from cmc.mcmc._diagnostics import autocorrelation_time as autocorrelation_time
from cmc.mcmc._diagnostics import ess as ess
from cmc.mcmc._diagnostics import mcse as mcse
from cmc.mcmc._diagnostics import rhat as rhat
from cmc.mcmc._independence import Independence as Independence
from cmc.mcmc._walk import RandomWalk as RandomWalk
from cmc.results._comparison import Comparison as Comparison
from cmc.results._estimate import Estimate as Estimate
from cmc.results._samples import Samples as Samples
