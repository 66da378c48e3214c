"""Whose calibration the controller runs on, now and after a restart."""

import contextlib
import hashlib
from pathlib import Path

from calibration.guided.wearers import CONFIG, UNSAVED, Fitting, Wearer, Wearers, check_name
from cext.errors import InputError, MyoedgeError
from edge.console.talk import Running, Talk
from edge.session import Refused


class InUse:
    def __init__(self, talk: Talk, folder: Path) -> None:
        self._talk, self._say, self._session = talk, talk.say, talk.session
        self._wearers = Wearers(folder)
        plans = [joint.plan for joint in self._session.config.joints]
        own = {plan.name: Fitting(plan.calibration) for plan in plans if plan.calibration}
        self._from_config = Wearer(CONFIG, own) if len(own) == len(plans) else None
        self._configured = [hashlib.sha256(joint.fitted.to_json().encode()).hexdigest() for joint in own.values()]
        self.wearer = self._from_config

    def describe(self) -> str:
        wearer = self.wearer
        if wearer is None:
            return "not calibrated; type `cal`, or `cal load NAME`"
        return "that of the config's calibration" if wearer.name == CONFIG else f"{wearer.name}, {_dates(wearer)}"

    def fitting(self, joint: str) -> Fitting | None:
        return self.wearer.joints.get(joint) if self.wearer else None

    def restore(self) -> None:
        """A wearer who cannot be restored leaves no calibration, for the config's may be another person's."""
        note = self._session.note
        try:
            name = self._wearers.in_use(self._configured)
            if name == CONFIG:
                note("warning: the config names a new calibration, which takes the place of the saved wearer")
                self._wearers.set_in_use(CONFIG, [])
            elif name is not None:
                self._use(self._wearers.load(name))
                if self._configured:
                    note(f"warning: {name} takes the place of the config's calibration; `cal load config` undoes that")
        except (MyoedgeError, OSError) as error:
            self._session.use_calibrations(dict.fromkeys(range(len(self._session.plan.joints))))
            self.wearer = None
            note(f"warning: no calibration is in use, since the last wearer cannot be restored: {error}")

    def _use(self, wearer: Wearer) -> None:
        names = [joint.name for joint in self._session.plan.joints]
        if absent := [name for name in names if name not in wearer.joints]:
            raise InputError(f"{wearer.name} has no calibration for {absent[0]}; run `cal`")
        try:
            self._session.use_calibrations({index: wearer.joints[name].calibration for index, name in enumerate(names)})
        except InputError as error:
            raise InputError(f"{wearer.name} does not fit this config: {error}") from error
        self.wearer = wearer
        self._session.note(f"using the calibration of {wearer.name}, {_dates(wearer)}")

    def _remember(self, name: str) -> None:
        try:
            self._wearers.set_in_use(name, self._configured)
        except (MyoedgeError, OSError) as error:
            raise self._forgotten(error) from error

    def _forgotten(self, error: Exception) -> MyoedgeError:
        with contextlib.suppress(OSError):  # it still names the person before
            self._wearers.set_in_use(CONFIG, [])
        cause = error.strerror if isinstance(error, OSError) else error
        return MyoedgeError(f"in use, but a restart will lose it; {self._wearers.folder} cannot be written: {cause}")

    def adopt(self, wearer: Wearer) -> Running[None]:
        def keep() -> None:
            try:
                self.wearer = self._wearers.save_in_use(wearer, UNSAVED, self._configured)
            except (MyoedgeError, OSError) as error:
                raise self._forgotten(error) from error

        yield from self._settled()
        self._use(wearer)
        yield from self._talk.work(keep)

    def refresh(self, wearer: Wearer) -> Running[None]:
        yield from self._settled()
        self._use(wearer)
        yield from self._talk.work(lambda: self._wearers.save_refresh(wearer))

    def _settled(self) -> Running[None]:
        """A save that was stopped still runs to its end, and names the wearer then."""
        yield from self._talk.work(lambda: None)

    def load(self, name: str) -> Running[None]:
        if name == CONFIG:
            yield from self._settled()
            if (wearer := self._from_config) is None:
                raise Refused("the config does not name a calibration for every joint; see `cal list`")
        else:
            wearer = yield from self._talk.work(lambda: self._wearers.load(name))
        self._use(wearer)
        self._say(f"the wearer is {self.describe()}")
        yield from self._talk.work(lambda: self._remember(name))

    def save(self, name: str) -> Running[None]:
        def keep() -> Path | None:
            if (wearer := self.wearer) is None:
                raise Refused("there is no calibration to save; type `cal`")
            self.wearer = self._wearers.save_in_use(wearer, name, self._configured)
            return self.wearer.folder

        check_name(name)
        if name in (CONFIG, UNSAVED):
            raise InputError(f"{name} has a meaning of its own; choose another name")
        folder = yield from self._talk.work(keep)
        assert folder is not None
        self._say(f"saved as {name}/{folder.name}" + "; the earlier saves stay beside it" * (folder.name != "1"))

    def list(self) -> Running[None]:
        def row(name: str) -> str:
            mark = ", in use" * bool(self.wearer and self.wearer.name == name)
            try:
                return f"  {name:<12} {_dates(self._wearers.load(name))}{mark}"
            except InputError:
                return f"  {name:<12} cannot be read; `cal load` says why"

        rows = yield from self._talk.work(lambda: [row(name) for name in self._wearers.names()])
        for text in rows or ["no wearer is saved"]:
            self._say(text)


def _dates(wearer: Wearer) -> str:
    return f"from {wearer.date}" + f", refreshed {wearer.refreshed}" * bool(wearer.refreshed)
