"""What a user does on the page."""


def submit(page, form, button, **values):
    """Fill in a form by its fields' names, and press one of its buttons."""
    for name, value in values.items():
        field = page.locator(f"{form} [name={name}]")
        if isinstance(value, bool):
            field.set_checked(value)
        elif field.evaluate("field => field.tagName") == "SELECT":
            field.select_option(value)
        else:
            field.fill(value)
    page.locator(form).get_by_role("button", name=button, exact=True).click()


def rows(page, panel):
    return page.locator(f"#{panel} tbody tr")


def rung(page, price):
    return page.locator(f'#ladder tr[data-key="{price}"]')


def let_polls_pass(page):
    """Long enough for a live list to have been read again."""
    for _ in range(2):
        page.wait_for_event("response", lambda response: response.url.endswith("/health"))


def go_to(page, view):
    page.get_by_role("navigation").get_by_role("link", name=view).click()
