"""How an option is declared, and how a set of options is checked and completed."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar

from gridrisk.errors import InputError
from gridrisk.options.kinds import Kind


@dataclass(frozen=True)
class Option:
    group: str
    """Its heading in ``--help``."""
    kind: Kind
    metavar: str | None
    help: str
    default: Any = None
    """A value, or a function of the other options. These run last, in the order declared."""
    earlier: Mapping[int, Any] = field(default_factory=dict)
    """Its default up to each of these model revisions, so that stored work keeps its meaning."""
    ignored: Callable[[Any], bool] | None = None
    """Whether the other options leave it without effect on the decision."""
    study: bool = False
    """Whether a study file may set it at its top."""
    recorded: bool = True
    """Whether a result's provenance lists it."""


def group(heading: str, **shared: Any) -> Callable[..., Any]:
    """A way to declare fields that ``--help`` lists under this heading. It takes `Option`'s."""

    def declare(*details: Any, **more: Any) -> Any:
        option = Option(heading, *details, **shared | more)
        return field(default=None, metadata={"option": option})

    return declare


def flag(name: str) -> str:
    return "--" + name.rstrip("_").replace("_minus_", "-").replace("_", "-")


def checked(name: str, kind: Kind, value: Any) -> Any:
    try:
        return kind.read(value)
    except ValueError:
        shown = (value.strip() or "empty") if isinstance(value, str) else value
        raise InputError(f"{flag(name)} is {shown}. Give {kind.wanted}.") from None


@dataclass(frozen=True, kw_only=True)
class Options:
    """Each option holds the value given, or else the stored one, or else its default."""

    _stored: Mapping[str, Any] = field(default_factory=dict, repr=False)
    _revision: int | None = field(default=None, repr=False)
    """Take the defaults of this model revision."""
    given: dict[str, Any] = field(init=False, repr=False)

    RIVALS: ClassVar = (
        ("radius", "nu"),
        ("phi", "voll"),
        ("outages", "branches_out", "n_minus_1"),
        ("outages", "generators_out", "n_minus_1"),
    )
    """Each set says one thing in several ways. One that is given displaces the others."""

    @classmethod
    def declared(cls) -> dict[str, Option]:
        return {each.name: each.metadata["option"] for each in fields(cls) if each.metadata}

    def __post_init__(self) -> None:
        declared = self.declared()

        def values(source: Mapping[str, Any]) -> dict[str, Any]:
            present = (name for name in declared if source.get(name) is not None)
            return {name: checked(name, declared[name].kind, source[name]) for name in present}

        given = {name: value for name, value in values(vars(self)).items() if value is not None}
        displaced = {name for names in self.RIVALS if given.keys() & names for name in names}
        chosen = {name: self._default(option) for name, option in declared.items()}
        chosen |= values({k: v for k, v in self._stored.items() if k not in displaced})
        vars(self).update(chosen | given, given=given)
        for name, default in chosen.items():
            if callable(default) and name not in given:
                vars(self)[name] = default(self)
        for names in self.RIVALS:
            if len(both := [flag(name) for name in names if self._is_chosen(name)]) > 1:
                raise InputError(f"{' and '.join(both)} set the same thing. Give one of them.")

    def recorded(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name, o in self.declared().items() if o.recorded}

    def ignored(self) -> Iterator[str]:
        """The flags that were given, and have no effect on the decision."""
        for name, option in self.declared().items():
            if option.ignored and self._is_chosen(name) and option.ignored(self):
                yield flag(name)

    def _is_chosen(self, name: str) -> bool:
        return name in self.given and self.given[name] != self.declared()[name].default

    def _default(self, option: Option) -> Any:
        then = [last for last in option.earlier if self._revision and self._revision <= last]
        return option.earlier[min(then)] if then else option.default
