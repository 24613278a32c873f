"""The real QGIS desktop on a virtual screen, worked from outside with a real mouse and keyboard.

    with Desktop(tmp_path) as desktop:
        desktop.click("trigpoint_adjust")
        desktop.wait_until("workbench.session.is_current")
        assert desktop.errors() == []

Code given to `ask`, `run` and `wait_until` runs inside QGIS, where it sees `qgis.core`'s names,
`iface`, `plugin`, `workbench` and the functions of `desktop_agent`. It must not open a modal
dialog itself; a click may.
"""

import json
import os
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from .shared import ROOT

PROGRAMS = ("qgis", "Xvfb", "xdotool")
needs_desktop = pytest.mark.skipif(
    not all(map(shutil.which, PROGRAMS)), reason=f"the desktop needs {', '.join(PROGRAMS)}"
)

# Nothing here may reach for the network: the news feed's key differs between versions.
SETTINGS = r"""
[core]
NewsFeed\httpsfeedqgisorg\disabled=true
httpsfeedqgisorg\disabled=true
[app]
news-feed\disabled=true
plugin_installer\checkOnStart=false
[plugin-manager]
automatically-check-for-updates=false
[qgis]
checkVersion=false
showTips=false
[locale]
overrideFlag=true
userLocale=en_GB
[PythonPlugins]
processing=true
MetaSearch=false
db_manager=false
grassprovider=false
otbprovider=false
sagaprovider=false
"""
START_PLUGIN = """
qgis.utils.loadPlugin("trigpoint")
qgis.utils.startPlugin("trigpoint")
plugin = qgis.utils.plugins["trigpoint"]
workbench = plugin.workbench
"""
PATIENCE = 120  # seconds


class DesktopError(AssertionError):
    pass


class Desktop:
    def __init__(self, folder, size=(1366, 768), start_plugin=True):
        self.folder = Path(folder)
        self._size = "{}x{}".format(*size)
        self._start_plugin = start_plugin
        self._cleanup = ExitStack()

    def __enter__(self):
        with ExitStack() as self._cleanup:
            self._start()
            self._cleanup = self._cleanup.pop_all()
        return self

    def __exit__(self, *_):
        self._cleanup.close()

    def _start(self):
        # A socket's path must be short, which a test's folder is not.
        private = Path(self._cleanup.enter_context(tempfile.TemporaryDirectory()))
        self._environment = {
            **os.environ,
            "DISPLAY": self._start_screen(),
            "QT_QPA_PLATFORM": "xcb",
            "XDG_RUNTIME_DIR": str(private),
            "QGIS_PLUGINPATH": str(private / "plugins"),
            "DESKTOP_SOCKET": str(private / "agent"),
            "DESKTOP_SIZE": self._size,
        }
        (private / "plugins").mkdir()
        (private / "plugins" / "trigpoint").symlink_to(ROOT)
        for version in (3, 4):
            settings = private / "profiles" / "default" / "QGIS" / f"QGIS{version}.ini"
            settings.parent.mkdir(parents=True, exist_ok=True)
            settings.write_text(SETTINGS)
        agent = Path(__file__).with_name("desktop_agent.py")
        flags = ["--nologo", "--noversioncheck", "--profiles-path", private, "--code", agent]
        self._qgis = self._spawn(["qgis", *flags], env=self._environment, cwd=self.folder)
        self._connect(private / "agent")
        if self._start_plugin:
            self.run(START_PLUGIN)
        self.settle()

    def _start_screen(self):
        reading, writing = os.pipe()
        flags = ["-displayfd", str(writing), "-nolisten", "tcp", "-dpi", "96"]
        self._spawn(["Xvfb", *flags, "-screen", "0", f"{self._size}x24"], pass_fds=[writing])
        os.close(writing)
        with os.fdopen(reading) as pipe:
            number = pipe.readline().strip()
        if not number:
            raise DesktopError(f"Xvfb did not start:\n{self.log()}")
        return f":{number}"

    def _spawn(self, command, **more):
        self.folder.mkdir(parents=True, exist_ok=True)
        with open(self.folder / "desktop.log", "a") as log:
            process = subprocess.Popen(command, stdout=log, stderr=log, **more)
        self._cleanup.callback(_stop, process)
        return process

    def _connect(self, path):
        deadline = time.monotonic() + 2 * PATIENCE
        while not path.exists():
            if self._qgis.poll() is not None or time.monotonic() > deadline:
                raise DesktopError(f"QGIS did not start:\n{self.log()}")
            time.sleep(0.1)
        connection = self._cleanup.enter_context(socket.socket(socket.AF_UNIX))
        connection.settimeout(PATIENCE)
        connection.connect(str(path))
        self._connection = connection
        self._replies = self._cleanup.enter_context(connection.makefile("r"))

    def _send(self, mode, code):
        try:
            self._connection.sendall(json.dumps([mode, code]).encode() + b"\n")
            line = self._replies.readline()
        except ConnectionError:
            line = ""
        if not line:
            raise DesktopError(f"QGIS ended during {code}:\n{self.log()}")
        reply = json.loads(line)
        if "error" in reply:
            raise DesktopError(f"{code}\n{reply['error']}")
        return reply["value"]

    def ask(self, expression):
        """The value of an expression, as JSON carries it."""
        return self._send("eval", expression)

    def run(self, statements):
        self._send("exec", statements)

    def wait_until(self, expression):
        deadline = time.monotonic() + PATIENCE
        while not self.ask(f"bool({expression})"):
            if time.monotonic() > deadline or self.errors():
                self.screenshot(self.folder / "failure.png")
                raise DesktopError("\n".join([f"never true: {expression}", *self.errors()]))
            time.sleep(0.05)

    def settle(self):
        """Let QGIS take the events that are on their way."""
        for _ in range(3):
            time.sleep(0.02)
            self.wait_until("keep_focus()")

    def wait_idle(self):
        """Until the workbench has no more to compute, and the map is drawn."""
        for _ in range(2):
            self.wait_until("not workbench.session.is_busy and not workbench.session.jobs.running")
            self.wait_until("not iface.mapCanvas().isDrawing()")
            self.settle()

    def point(self, name):
        """Where the map shows a point of the workbench's network."""
        return self.ask(
            f"workbench.view.to_map(workbench.view.positions_of([{name!r}])[0]).tolist()"
        )

    def between(self, first, second, share=0.5):
        return [a + share * (b - a) for a, b in zip(self.point(first), self.point(second))]

    def errors(self):
        """The Python errors that QGIS would have shown the user."""
        return self.ask("errors")

    def log(self):
        return (self.folder / "desktop.log").read_text()[-4000:]

    def screenshot(self, path, widget=None):
        self.ask(f"screenshot({str(path)!r}, {widget!r})")

    def _xdotool(self, *arguments):
        command = ["xdotool", *map(str, arguments)]
        subprocess.run(command, env=self._environment, check=True, timeout=PATIENCE)
        self.settle()

    def click_at(self, place, button=1, repeat=1):
        self._xdotool("mousemove", *place, "click", "--repeat", repeat, "--delay", 20, button)

    def click(self, name):
        """Click the widget, or the action's button, of that object name."""
        self.click_at(self.ask(f"widget_place({name!r})"))

    def click_tab(self, name, text):
        self.click_at(self.ask(f"tab_place({name!r}, {text!r})"))

    def click_cell(self, name, row, column=0, check_box=False, repeat=1):
        self.click_at(self.ask(f"cell_place({name!r}, {row}, {column}, {check_box})"), 1, repeat)

    def click_menu(self, text):
        """Click the entry of the open menu that begins with the text."""
        self.wait_until("QApplication.activePopupWidget()")
        self.click_at(self.ask(f"menu_place({text!r})"))

    def _map_place(self, position):
        return self.ask("map_place({}, {})".format(*map(float, position)))

    def hover_map(self, position):
        self._xdotool("mousemove", *self._map_place(position))

    def click_map(self, position, button=1):
        """Click at an east and north in the map's CRS."""
        self.click_at(self._map_place(position), button)

    def drag_map(self, start, end, release=True):
        first, last = self._map_place(start), self._map_place(end)
        middle = [(a + b) // 2 for a, b in zip(first, last)]
        self._xdotool("mousemove", *first, "mousedown", 1)
        self._xdotool("mousemove", *middle)
        self._xdotool("mousemove", *last)
        if release:
            self.release()

    def release(self):
        self._xdotool("mouseup", 1)

    def key(self, *keys):
        """Press keys in turn, named as X names them: "Return", "ctrl+z"."""
        for each in keys:
            self._xdotool("key", each)

    def type(self, text):
        """Type text. A newline is Enter."""
        self._xdotool("type", "--delay", 5, "--", text.replace("\n", "\r"))


def _stop(process):
    process.terminate()
    try:
        process.wait(10)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
