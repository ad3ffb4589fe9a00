"""What a user does on the page."""

from playwright.sync_api import expect

_NEXT_KEY = """target => {
    const [focused, rows] = [document.activeElement, target.closest(".rows")];
    if (focused === target) return null;
    const isBefore = focused.compareDocumentPosition(target) & Node.DOCUMENT_POSITION_FOLLOWING;
    if (target.tabIndex < 0 && rows?.contains(focused)) return isBefore ? "ArrowDown" : "ArrowUp";
    return isBefore ? "Tab" : "Shift+Tab";
}"""


class Mouse:
    def press(self, target):
        target.click()

    def press_twice(self, target):
        target.dblclick(delay=60)  # Long enough for the gateway to have answered the first.

    def type(self, field, text):
        field.fill(text)

    def choose(self, select, label):
        select.select_option(label=label)


class Keyboard:
    """Gets everywhere by Tab and the arrow keys."""

    def reach(self, target):
        expect(target).to_be_visible()
        expect(target).to_be_enabled()
        for _ in range(80):
            if (key := target.evaluate(_NEXT_KEY)) is None:
                return target.page.keyboard
            target.page.keyboard.press(key)
        raise AssertionError(f"the keyboard cannot reach {target}")

    def press(self, target):
        self.reach(target).press("Enter")

    def press_twice(self, target):
        """As a key does that is held a little too long."""
        keyboard = self.reach(target)
        keyboard.down("Enter")
        let_polls_pass(target.page, 1)
        keyboard.down("Enter")
        keyboard.up("Enter")

    def type(self, field, text):
        keyboard = self.reach(field)
        keyboard.press("ControlOrMeta+A")
        keyboard.insert_text(text)

    def choose(self, select, label):
        keyboard = self.reach(select)
        keyboard.press("Home")
        for _ in range(select.locator("option").all_inner_texts().index(label)):
            keyboard.press("ArrowDown")


def button(page, name, within="body"):
    return page.locator(within).get_by_role("button", name=name, exact=True)


def submit(page, form, label, **values):
    """Fill in a form by its fields' names, and press one of its buttons."""
    for name, value in values.items():
        field = page.locator(f"{form} [name={name}]")
        if isinstance(value, bool):
            field.set_checked(value)
        elif field.evaluate("field => field.tagName") == "SELECT":
            field.select_option(value)
        else:
            field.fill(value)
    button(page, label, form).click()


def rows(page, panel):
    return page.locator(f"#{panel} tbody tr")


def rung(page, price):
    return page.locator(f'#ladder tr[data-key="{price}"]')


def let_polls_pass(page, polls=2):
    """Long enough for a live list to have been read again."""
    for _ in range(polls):
        page.wait_for_event("response", lambda response: response.url.endswith("/health"))


def go_to(page, view):
    page.get_by_role("navigation").get_by_role("link", name=view).click()
