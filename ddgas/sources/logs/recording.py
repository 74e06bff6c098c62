"""A recording that remembers where in its files each sample stands."""

from dataclasses import dataclass, field, replace

from ddgas.model.arrays import Ints
from ddgas.model.samples import Recording
from ddgas.sources.logs.sheet import Place
from ddgas.sources.logs.timing import Origin

# For each of a member's files, where its samples are and how many it has.
Files = tuple[tuple[Place, int], ...]


@dataclass(frozen=True, eq=False)
class LoggedRecording(Recording):
    """Samples from files, with the dates that their times are counted from."""

    origin: Origin = Origin()
    files: tuple[Files, ...] = field(default=(), repr=False)  # by member
    kept_rows: Ints | None = field(default=None, repr=False)  # those that `every` kept

    def where(self, member: int, sample: int) -> str:
        """The file and row of a member's sample; past the last sample, only the file."""
        files = self.files[member - self.first]
        if sample < self.length:
            row = sample if self.kept_rows is None else int(self.kept_rows[sample])
            for place, length in files:
                if row < length:
                    return place.at(row)
                row -= length
        return files[-1][0].name

    def part(self, start: int, stop: int) -> Recording:
        """See `Recording`."""
        part = super().part(start, stop)
        assert isinstance(part, LoggedRecording)
        return replace(part, files=self.files[start:stop])
