"""Carry out plans of reading: the only place that calls a recogniser."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

from cachetools import LRUCache

from flow.models.networks import CAREFUL, Networks
from flow.progress.timing import Timer
from flow.stages.profiles import Rules
from flow.stages.read.reading import SCRIPTS, Ask, Crop, Plan, Reading, T

_REMEMBERED = 60_000  # pixels of crops' widths


class Reader:
    """Runs plans side by side, with one call of each recogniser for each round of their requests.

    It remembers its latest crops, so the very same pixels, as of a slide, are read only once.
    That cannot change a result, so it does not matter where a unit of work began.
    """

    def __init__(self, networks: Networks, timer: Timer, rules: Rules) -> None:
        self._networks, self._timer, self._rules = networks, timer, rules
        self._memory = LRUCache[tuple[str, bytes], Reading](
            _REMEMBERED, lambda reading: min(reading.crop.pixels.shape[1], _REMEMBERED)
        )

    def one(self, plan: Plan[T]) -> T:
        """The result of a plan."""
        return self.run([plan])[0]

    def run(self, plans: Sequence[Plan[T]]) -> list[T]:
        """The result of each plan."""
        results: dict[int, T] = {}
        answers: dict[int, list[Reading] | None] = dict.fromkeys(range(len(plans)))
        while answers:
            asked: dict[str, dict[int, Ask]] = defaultdict(dict)
            for number, answer in answers.items():
                try:
                    ask = next(plans[number]) if answer is None else plans[number].send(answer)
                    asked[ask.recogniser][number] = ask
                except StopIteration as finished:
                    results[number] = finished.value
            answers = {}
            for name, asks in asked.items():
                with self._timer("recognise"):
                    answers |= self._answer(name, asks)
        return [results[number] for number in range(len(plans))]

    def _answer(self, name: str, asks: dict[int, Ask]) -> dict[int, list[Reading]]:
        if name == SCRIPTS:
            return {n: self._in_scripts(ask.crops) for n, ask in asks.items()}
        crops = [crop for ask in asks.values() for crop in ask.crops]
        answers: dict[int, list[Reading]] = {number: [] for number in asks}
        for each in self._networks.added if name == "added" else [name] * bool(crops):
            readings = iter(self._recognise(each, crops))
            for number, ask in asks.items():
                answers[number] += islice(readings, len(ask.crops))
        return answers

    def _in_scripts(self, crops: Sequence[Crop]) -> list[Reading]:
        """Run our reader of scripts, which works on the general recogniser's features."""
        reader = self._networks.script_reader()
        return [
            Reading(
                first.crop, found.script.name, found.recognition, first.route, found.probability
            )
            for first in self._recognise("general", crops)
            for found in reader.read(first.recognition, first.crop.pixels.shape[1])
        ]

    def _recognise(self, name: str, crops: Sequence[Crop]) -> list[Reading]:
        name = self._networks.quickest if name == "quick" else name
        recogniser = self._networks.recogniser(name, self._rules.precise and name in CAREFUL)
        keys = [(name, crop.pixels.tobytes()) for crop in crops]
        known = {key: self._memory[key] for key in keys if key in self._memory}
        new = {key: crop for key, crop in zip(keys, crops, strict=True) if key not in known}
        found = recogniser.read([crop.pixels for crop in new.values()]) if new else []
        for (key, crop), each in zip(new.items(), found, strict=True):
            self._memory[key] = known[key] = Reading(crop, name, each, self._networks.route(each))
        return [replace(known[key], crop=crop) for key, crop in zip(keys, crops, strict=True)]
