"""Opening a page as a reader with a phone and no network would, and listing what is wrong."""

import contextlib
import functools
import re
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

PHONE = {"width": 390, "height": 800}
FLAWS = r"""() => {
    const all = selector => [...document.querySelectorAll(selector)];
    const flaws = [];
    const note = (kind, elements) =>
        elements.forEach(element => flaws.push(`${kind}: ${element.outerHTML.slice(0, 200)}`));

    // MathJax shows an unknown command in red, and does not count it as an error.
    note("formula", all(".math:not(:has(mjx-container)), mjx-merror, mtext[mathcolor=red]"));
    note("reference", all(".problematic, .system-message, code.xref:not(a *)"));
    note("image", all("img[src]").filter(image => !image.naturalWidth));
    note("alt text", all("article img").filter(image => image.alt.split(/\s+/).length <= 3));

    const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
    for (let text; (text = texts.nextNode()); ) {
        const inDocstring = text.parentElement.closest("dl.py");  // where braces are just text
        const isRole = !inDocstring && /\{[a-z:-]{2,}\}/.test(text.data);
        const isMarkup = isRole || /[$`]|\\[a-zA-Z([]|\*\*|:::/.test(text.data);
        if (isMarkup && !text.parentElement.closest("pre, code, .sig, script, style, .math"))
            flaws.push(`markup: ${text.data.trim()}`);
    }

    // The theme's column can scroll by itself, which leaves the document as wide as it was.
    all("details").forEach(details => (details.open = true));
    for (let box = document.querySelector("article") ?? document.body; box; box = box.parentElement)
        if (box.scrollWidth > box.clientWidth + 1 && !box.matches("body:has(article) article"))
            flaws.push(`sideways: ${box.tagName}.${box.className} is ${box.scrollWidth} wide`);
    return flaws;
}"""
AXES_ARE_A_SCENES = """root => {
    const shown = root.querySelector(".player-plot").layout.xaxis.range;
    return JSON.parse(root.querySelector("script").textContent).scenes.some(
        scene => scene.x_limits.every((limit, i) => Math.abs(limit - shown[i]) < 1e-6));
}"""


@contextlib.contextmanager
def opened(browser, url):
    """The loaded page, and a list that collects its failed requests and errors."""
    is_on_disk = url.startswith("file:")
    with browser.new_context(offline=is_on_disk, viewport=PHONE) as context:
        page, troubles = context.new_page(), []
        page.on("requestfailed", lambda request: troubles.append(f"request: {request.url}"))
        page.on("response", lambda r: r.status >= 400 and troubles.append(f"request: {r.url}"))
        page.on("pageerror", lambda error: troubles.append(f"script: {error}"))
        page.on("console", lambda m: m.type == "error" and troubles.append(f"console: {m.text}"))
        page.goto(url)
        yield page, troubles


def flaws(page, root):
    """Each as "kind: detail". Links must stay inside the folder `root`, or go to the web."""
    page.evaluate("async () => { await window.MathJax?.startup?.promise; }")
    found = [flaw for player in page.locator(".mclab-player").all() for flaw in _unmoved(player)]
    found += page.evaluate(FLAWS)
    links = page.evaluate("[...document.querySelectorAll('a[href]')].map(link => link.href)")
    return found + [f"link: {link}" for link in sorted(set(links)) if _is_broken(link, root)]


def _is_broken(link, root):
    parts = urlsplit(link)
    if parts.scheme != "file":
        return False
    path = Path(url2pathname(parts.path))
    if not (path.is_file() and path.is_relative_to(root)):
        return True
    return bool(parts.fragment) and unquote(parts.fragment) not in anchors(path)


@functools.cache
def anchors(path):
    return set(re.findall(r'\sid="([^"]+)"', path.read_text(encoding="utf-8")))


def _unmoved(player):
    def drawn():
        shapes = player.locator(".scatterlayer path").evaluate_all(
            "paths => paths.map(p => p.getAttribute('d') + p.getAttribute('transform'))"
        )
        return shapes, player.locator(".player-caption").text_content()

    if not player.locator(".scatterlayer path").count():
        yield "animation: nothing is drawn"
        return
    before = drawn()
    player.get_by_role("button", name="Step").click()
    if drawn() == before:
        yield "animation: Step changes nothing"
    player.get_by_role("slider").press("End")
    for menu in player.locator("select").all():
        before = drawn()
        menu.select_option(index=0 if menu.evaluate("menu => menu.selectedIndex") else 1)
        if drawn() == before:
            yield "animation: a menu changes nothing"
        if not player.evaluate(AXES_ARE_A_SCENES):
            yield "animation: the axes are not those of any scene"


def search(page, words):
    """Type into the page's search box, and return the addresses that it finds."""
    page.locator("article input[name=q], .bd-search-container input[name=q]").first.fill(words)
    with page.expect_navigation():
        page.keyboard.press("Enter")
    page.locator(
        "#search-results .search-summary", has_text=re.compile("found|not match")
    ).wait_for()
    return page.locator("#search-results li > a").evaluate_all("links => links.map(a => a.href)")


def download(page, selector):
    """The name and text of the file that a click saves."""
    with page.expect_download() as saving:
        page.locator(selector).click()
    return saving.value.suggested_filename, saving.value.path().read_text(encoding="utf-8")
