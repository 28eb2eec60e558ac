"""A page that Playwright does not attach to. On its own pages it logs every request, in the page's heap."""

import asyncio
import itertools
import json
from typing import Any

from playwright.async_api import Browser, CDPSession

from benchmarks.speed.report import require

_PATIENCE_S = 120


class UnwatchedPage:
    def __init__(self, browser: CDPSession, session_id: str) -> None:
        self._browser, self._session_id = browser, session_id
        self._numbers = itertools.count()
        self._answers: dict[int, asyncio.Future[Any]] = {}
        browser.on("Target.receivedMessageFromTarget", self._receive)

    @classmethod
    async def open(cls, launched: Browser, url: str, size: dict[str, int]) -> "UnwatchedPage":
        browser = await launched.new_browser_cdp_session()
        context = await browser.send("Target.createBrowserContext")
        target = await browser.send("Target.createTarget", {"url": "about:blank", **context})
        page = cls(browser, (await browser.send("Target.attachToTarget", target))["sessionId"])
        await page._send("Emulation.setDeviceMetricsOverride", **size, deviceScaleFactor=1, mobile=False)
        await page._send("Page.navigate", url=url)
        return page

    async def shows(self, selector: str) -> bool:
        """A hidden page shows nothing: it would not draw."""
        expression = f"!document.hidden && !!document.querySelector({json.dumps(selector)})"
        return (await self._send("Runtime.evaluate", expression=expression))["result"].get("value") is True

    async def heap_bytes(self) -> float:
        """Of what is still in use: scripts' objects, their buffers, and the document's elements."""
        await self._send("HeapProfiler.collectGarbage")
        usage = await self._send("Runtime.getHeapUsage")
        return float(sum(usage.get(part, 0) for part in ("usedSize", "backingStorageSize", "embedderHeapUsedSize")))

    async def _send(self, method: str, **parameters: Any) -> Any:
        number = next(self._numbers)
        answer = self._answers[number] = asyncio.get_running_loop().create_future()
        message = json.dumps({"id": number, "method": method, "params": parameters})
        await self._browser.send("Target.sendMessageToTarget", {"sessionId": self._session_id, "message": message})
        await asyncio.wait([answer], timeout=_PATIENCE_S)
        require(answer.done(), f"Chromium has not answered {method}.")
        require("result" in answer.result(), f"Chromium has refused {method}: {answer.result().get('error')}")
        return answer.result()["result"]

    def _receive(self, event: dict[str, Any]) -> None:
        message = json.loads(event["message"])
        if answer := self._answers.pop(message.get("id"), None):
            answer.set_result(message)
