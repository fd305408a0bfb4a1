"""A real `pitwatch class`, and trainees who reach it with OpenSSH's `ssh`."""

import re
import shlex

from tests.support.processes import descendants
from tests.support.program import Program
from tests.support.ssh import until


class Class(Program):
    """As a `Screen`, it is the instructor's."""

    def __init__(self, command, folder, size=(140, 40), *, usual_ports=False):
        ports = [] if usual_ports else ["--ssh-port=0", "--web-port=0"]
        super().__init__([*shlex.split(command), *ports], folder, size)
        self.folder = folder
        self._trainees = []

    def __exit__(self, *_):
        for trainee in self._trainees:
            trainee.hang_up()
            trainee.process.kill()
            trainee.process.wait()
        super().__exit__()

    async def opened(self):
        await self.see("Nobody has joined yet")
        self.ssh, self.link, self.code = (
            re.search(f"{label} +(.*?) *$", self.row(label))[1]
            for label in ("In a terminal", "In a browser", "Join code")
        )

    def connect(self, *words, size=(120, 32)):
        """The printed line, kept away from ~/.ssh."""
        ssh, *rest = shlex.split(self.ssh)
        options = "-F/dev/null", f"-oUserKnownHostsFile={self.folder}/data/known_hosts", "-oSendEnv=COLORTERM"
        self._trainees.append(Program([ssh, *options, *rest, *words], self.folder, size))
        return self._trainees[-1]

    async def join(self, name, **options):
        trainee = self.connect(**options)
        await trainee.answer("Join code:", self.code)
        await trainee.answer("Your name:", name)
        return trainee

    async def select(self, name):
        self.type("k" * 50)
        await self.see("─ 1 of ")
        while name not in (selected := self.row("│▸")):
            self.type("j")
            await until(lambda: self.row("│▸")[:12] != selected[:12])

    def descendants(self, module=""):
        return descendants(self.process.pid, module)
