"""The same distribution, as Pyro needs it."""

from typing import Any

from pyro.distributions.torch_distribution import TorchDistributionMixin

from .kept import facts_of, torch
from .law import Law, constraint_between, constraints


class _Moving(constraints.Constraint):
    """A member's support, whose transforms lead onto `hull`, which holds every member's.

    Pyro's NUTS and its guides keep the transform of their first trace. Onto the support of that
    one member, it would cut off the posterior.
    """

    def __init__(self, own: Any, hull: Any) -> None:
        self.own = own
        self.hull = hull
        for name, bound in vars(own).items():
            setattr(self, name, bound)

    def check(self, value: Any) -> Any:
        return self.own.check(value)

    def __repr__(self) -> str:
        return repr(self.own)


for _registry in (torch.distributions.biject_to, torch.distributions.transform_to):
    _registry.register(_Moving, lambda moving, registry=_registry: registry(moving.hull))


class PyroLaw(Law, TorchDistributionMixin):
    """A `Law` that `pyro.sample` takes."""

    _may_be_latent = True  # whether a parameter was given as a tensor

    __call__ = TorchDistributionMixin.__call__

    @constraints.dependent_property(event_dim=0)
    def support(self) -> Any:
        facts = facts_of(self._law)
        own = self._own_support()
        if facts.is_discrete or not (facts.ends_move and self._may_be_latent):
            return own
        low, high = facts.support
        hull = facts._replace(is_bounded=(low > -torch.inf, high < torch.inf))
        return _Moving(own, constraint_between(hull, low, high))

    def expand(self, batch_shape: Any, _instance: Any = None) -> Any:
        new: Any = super().expand(batch_shape)
        new._may_be_latent = self._may_be_latent
        return new
