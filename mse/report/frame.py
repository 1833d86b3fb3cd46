"""What every page shares: one offline file, in which users' text is always escaped."""

import functools
from typing import Any

import jinja2

from mse.report import digits
from mse.version import __version__


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("mse.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["counted"] = digits.counted
    environment.globals["version"] = __version__
    return environment


def render_page(template: str, *, title: str, **context: Any) -> str:
    """`template` is a file in templates/ that extends frame.html."""
    return _environment().get_template(template).render(title=title, **context)


def macros(template: str) -> Any:
    """The macros of a file in templates/, as functions."""
    return _environment().get_template(template).module
