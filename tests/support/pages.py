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
