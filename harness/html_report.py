"""Every command's HTML report, as a template that extends `report_base.html`."""

from collections.abc import Callable, Mapping

from .client.named_message import printable


def render_report(template: str, values: Mapping[str, object], **filters: Callable[..., object]) -> str:
    """`template` is a path within this package, such as `certify/report.html`.

    Whatever a value holds stays text: markup is escaped, and control characters are spelled out.
    """
    import jinja2  # Slow to import, and most commands write no report.

    pages = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,  # A macro's markup is not.
    )
    pages.filters.update(filters, whole="{:,.0f}".format)
    return pages.get_template(template).render(values)
