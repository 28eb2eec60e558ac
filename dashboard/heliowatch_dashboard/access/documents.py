"""The pages for those who have not been let in. They are plain HTML, so that all of Dash can stay behind the door."""

import html

from starlette.responses import HTMLResponse

from heliowatch_dashboard.theme import FONT

_FORM = """<form id="sign-in" method="post" class="stack">
<label>Name<input name="name" autocomplete="username" autocapitalize="none" spellcheck="false" maxlength="256"
 required autofocus></label>
<label>Password<input name="password" type="password" autocomplete="current-password" maxlength="256" required></label>
<p id="sign-in-problem" class="problem" role="alert"></p>
<button class="button primary">Sign in</button>
</form>
<p class="footnote">This screen stays signed in until you sign out, or for 30 days after it was last on.
If you have no account, or have forgotten your password, ask an admin.</p>
<script src="/assets/sign-in.js"></script>"""


def sign_in() -> HTMLResponse:
    return HTMLResponse(_document("Sign in", _FORM))


def unavailable(reason: str, status: int) -> HTMLResponse:
    advice = f'<p class="problem">{html.escape(reason)}</p><p class="muted">This page will try again by itself.</p>'
    return HTMLResponse(_document("No data", advice), status, {"Refresh": "10"})


def _document(title: str, content: str) -> str:
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title} · Heliowatch</title>
<link rel="icon" href="/assets/sun.svg">
<link rel="stylesheet" href="/assets/theme.css">
<link rel="stylesheet" href="/assets/header.css">
<link rel="stylesheet" href="/assets/access.css">
<script src="/assets/preferences.js"></script>
</head>
<body style="font-family: {FONT}"><div class="shell"><main class="card entrance">
<p class="brand"><img src="/assets/sun.svg" alt="">Heliowatch</p>
<h1>{title}</h1>
{content}
</main></div></body>
</html>"""
