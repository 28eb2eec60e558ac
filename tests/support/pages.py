"""What tests do to a page in the browser."""


def open_in_place(page, address):
    """As a link between two pages of a plant does, which spares loading the scripts. The path must be a new one."""
    page.evaluate("to => { history.pushState(null, '', to); dispatchEvent(new PopStateEvent('popstate')); }", address)


def let_pass(page, seconds):
    """For the page's wall clock, as when its computer has slept."""
    page.evaluate("ms => { const now = Date.now; Date.now = () => now() + ms; }", 1000 * seconds)
