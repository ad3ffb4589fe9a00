"""A certification in this process, on a virtual clock. Time passes only while the run waits."""

import asyncio
import functools
import socket
from contextlib import closing

import httpx
from fastapi import FastAPI

from tests.gateway.in_process import Line, LocalPeer
from tickgate.fix.clock import VirtualClock
from tickgate.gateway.acceptor import Acceptor
from tickgate.gateway.api.app import create_app
from tickgate.gateway.gateway import Gateway
from tickgate.harness.certify import sittings
from tickgate.harness.certify.certification import Certification, RunOptions
from tickgate.harness.certify.counterparty import Counterparty
from tickgate.harness.certify.progress_view import instruction
from tickgate.harness.certify.reports import report_data, write_reports
from tickgate.harness.certify.routes import AnswerBody, routes
from tickgate.harness.certify.step_files import load_plan, selection

LONGEST_SLEEP = 0.25  # The run looks more often, but these clients do nothing that is finer.


class WatchedClock:
    """It wraps the clock, since a compiled class can have no subclass."""

    def __init__(self, clock):
        self._clock, self.asleep = clock, None

    def __getattr__(self, name):
        return getattr(self._clock, name)

    async def sleep(self, seconds):
        self.asleep = seconds
        try:
            await self._clock.sleep(seconds)
        finally:
            self.asleep = None


class Venue:
    """A gateway and a plan, which take longer to make than most steps take to play."""

    def __init__(self, folder, profile="", saved=None, clock=None, steps=(), config=None, **flags):
        folder.mkdir(exist_ok=True)
        (folder / "profile.toml").write_text(profile)
        choices = {"sender": None, "rulebook": None, "dialect": None, "seed": 1} | flags
        choices = sittings.Choices(
            **choices, profile=None if saved else folder / "profile.toml", config=config, steps=list(steps)
        )
        self.folder = folder / "reports"
        self.folder.mkdir(exist_ok=True)
        settings, self.sitting = sittings.prepare_sitting(
            choices, {}, saved or sittings.SavedRun(self.folder), "BROKER1"
        )
        self.plan = load_plan(settings, self.sitting.steps, self.sitting.profile)
        self.gateway = Gateway(settings, clock or VirtualClock())
        self.gateway.start()
        with closing(socket.create_server(("127.0.0.1", 0))) as unused:
            self.app = create_app(Acceptor(self.gateway, [unused]), None, loopback=True)


class LocalRun:
    def __init__(self, venue, only="*", skip=(), saved=None, attended=False, seed=1, **limits):
        venue.gateway.reset()
        self.gateway, self.reports = venue.gateway, venue.folder
        saved = saved or sittings.SavedRun(venue.folder)
        saved.begin(venue.sitting)
        self._venue = Counterparty(venue.gateway, venue.app, venue.sitting.profile, None)
        self.clock = self._venue.clock = WatchedClock(venue.gateway.clock)
        self.sender, self._app = self._venue.sender, venue.app
        options = RunOptions(attended, seed, **{"step_limit": 60} | limits)
        self.run = Certification(venue.plan, self._venue, options, saved)
        self.run.begin(selection(venue.plan, [only], skip))
        self._loop = asyncio.new_event_loop()
        self._task = self._loop.create_task(self.run.run())

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.finish()
        self._loop.close()

    def finish(self):
        self.run.finish("the test has ended")
        self._loop.run_until_complete(self._task)
        return self

    def report(self):
        """Ends the run, and writes the reports. Returns their data, with its steps by id."""
        write_reports(report := report_data(self.finish().run), self.reports)
        return report | {"steps": {step["id"]: step for step in report["steps"]}}

    def wait_for_client(self):
        """Let the run go on until it waits for the client. False if it has ended or paused instead."""

        async def spin():
            await asyncio.sleep(0)
            while not (is_over := self._task.done() or self.run.state == "paused") and not self.clock.asleep:
                await asyncio.sleep(0)
            return not is_over

        return self._loop.run_until_complete(spin())

    def let_time_pass(self):
        seconds, self.clock.asleep = self.clock.asleep or 0, None
        self.clock.advance(LONGEST_SLEEP if seconds >= 0.05 else seconds)

    def connect(self, sender, target, version, next_out):
        return LocalPeer(
            Line(self.gateway), sender, version, target or self._venue.comp_id, next_out, now=self.clock.now
        )

    def current(self, unless=None):
        current = instruction(self.run) if self.run.prompt_number != unless else None
        return current and current.model_dump(mode="json")

    def wire_log(self):
        api = httpx.AsyncClient(transport=httpx.ASGITransport(self._app), base_url="http://127.0.0.1")
        return self._loop.run_until_complete(api.get("/wire", params={"format": "log"})).text

    def steps(self):
        return {result.id: result for result in self.run.results}

    def answer(self, **body):
        body = AnswerBody.model_validate(body)
        self.run.refuse() if body.refused else self.run.answer(body.books or body.answer)

    @functools.cached_property
    def _http(self):
        app = FastAPI()
        app.include_router(routes(self.run))
        return httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://127.0.0.1")

    def call(self, route, method="POST", **body):
        request = self._http.request(method, f"/certification/{route}".rstrip("/"), json=body or None)
        return self._loop.run_until_complete(request)


def having(steps, status):
    return [name for name, step in steps.items() if step.status == status]


def details(steps):
    return {
        name: step.detail
        for name, step in steps.items()
        if step.status in ("passed", "failed") and step.detail
    }
