"""What tests do to a page in the browser."""


def open_in_place(page, address):
    """As a link between two pages of a plant does, which spares loading the scripts. The path must be a new one."""
    page.evaluate("to => { history.pushState(null, '', to); dispatchEvent(new PopStateEvent('popstate')); }", address)


def let_pass(page, seconds):
    """For the page's wall clock, as when its computer has slept."""
    page.evaluate("ms => { const now = Date.now; Date.now = () => now() + ms; }", 1000 * seconds)


def cut_off(page, width):
    """The headings of the cards whose table does not fit at a width of the window."""
    before = page.viewport_size
    page.set_viewport_size({**before, "width": width})
    headings = page.locator(".card .scroll").evaluate_all(
        "all => all.filter(e => e.scrollWidth > e.clientWidth).map(e => e.closest('.card').innerText.split('\\n')[0])"
    )
    page.set_viewport_size(before)
    return headings


def type_and_send(field, text, button=None):
    """Then presses Enter, or the button, before any timer of the page can run, as on a busy computer."""
    field.evaluate(
        """(field, [text, button]) => {
            Object.getOwnPropertyDescriptor(HTMLInputElement.prototype, "value").set.call(field, text);
            field.dispatchEvent(new Event("input", { bubbles: true }));
            if (button) button.click();
            else field.dispatchEvent(new KeyboardEvent("keydown", { key: "Enter", bubbles: true }));
        }""",
        [text, button and button.element_handle()],
    )
