"""The base class of every verb that answers with a table of rows."""

from msgspec.structs import replace

from mock_exchange.control.answers.paging import Page, R, Window
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.tables.table import Table
from mock_exchange.control.tables.windowed import WindowedTable
from mock_exchange.control.verb import Verb

_EVERYTHING = Window()


class TableVerb(Verb[Page[R]], kw_only=True, frozen=True):
    may_take_long = True

    window: Window = _EVERYTHING

    def table(self, session: OperatorSession) -> Table[R]:
        raise NotImplementedError

    async def gather(self, session: OperatorSession) -> Table[R]:
        """Override this instead of `table`, if making the table is itself work to be done in turns."""
        return self.table(session)

    async def answer(self, session: OperatorSession) -> Page[R]:
        windowed = session.tables.setdefault(self.name, WindowedTable())
        # A replay that seeks has a new state, a reload a new file, and an operator's role can change.
        state = session.source.state
        narrowing = (replace(self, window=_EVERYTHING), id(state), state.file, session.identity)
        table = await self.gather(session)
        return await windowed.page(table, self.window, narrowing, send=session.send_rows)
