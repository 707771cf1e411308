"""The slope of mesh_files.py as an Abaqus deck, in the many spellings that mean one mesh."""

import numpy as np

from answers.files.mesh_files import slope_grid

# With the count of nodes. Those beyond the corners stand in for the middles of the sides.
TYPES = {"CPE4": 4, "CPS4R": 4, "CPE4P": 4, "S4R": 4, "M3D4": 4, "CPE8RP": 8, "S8R5": 8, "M3D9": 9}
ASIDES = [
    ["*Material, name=Clay", "*Elastic", "2000, 0"],
    ["*Boundary", "1, 1, 2"],
    ["*Node Output", "U, RF"],
    ["*Element Output, directions=YES", "S"],
    ["*System"],
    ["*Surface, type=NODE, name=top", "1, 1."],
]


class Writer:
    """Every choice is drawn from `rng`, a random.Random."""

    def __init__(self, rng):
        self.rng = rng
        self.comma = rng.choice([",", ", ", " ,\t", ",    "])

    def chance(self, share=0.5):
        return self.rng.random() < share

    def cased(self, text):
        return self.rng.choice([str, str.lower, str.upper, str.title])(text)

    def keyword(self, word, *flags, **parameters):
        quote = '"' * self.chance(0.3)
        equals = self.rng.choice(["=", " = "])
        parts = [f"{key}{equals}{quote}{value}{quote}" for key, value in parameters.items()]
        parts = self.rng.sample([*parts, *flags], len(parts) + len(flags))
        joint = ",\n " if self.chance(0.2) else self.comma
        return self.cased(joint.join([f"*{word}", *parts])).split("\n")

    def row(self, *values):
        return self.comma.join(map(str, values)) + "," * self.chance(0.2)

    def real(self, value):
        text = self.rng.choice(["{!r}", "{:.16E}", "{:+.14f}"]).format(float(value))
        return text.replace("E", "D") if self.chance() else text

    def cut(self, items):
        ends = sorted(self.rng.sample(range(1, len(items)), self.rng.randrange(3)))
        return [items[a:b] for a, b in zip([0, *ends], [*ends, None], strict=True)]

    def set(self, kind, name, numbers, instance=None):
        lines = []
        for piece in self.cut(sorted(numbers)):
            own = f"{name} {len(lines)}{instance or ''}" if self.chance(0.3) else name
            prefixed = instance and self.chance()
            where = {"instance": instance} if instance and not prefixed else {}
            if not prefixed and len(steps := set(np.diff(piece))) == 1 and self.chance(0.8):
                lines += self.keyword(
                    kind, self.rng.choice(["generate", "gen"]), **{kind: own}, **where
                )
                lines.append(self.row(piece[0], piece[-1], *steps))
            else:
                lines += self.keyword(kind, **{kind: own}, **where)
                members = [f"{instance}.{n}" if prefixed else n for n in piece]
                lines += [self.row(*members[i : i + 5]) for i in range(0, len(members), 5)]
            if own != name:
                lines += [*self.keyword(kind, **{kind: name}), self.row(f'"{self.cased(own)}"')]
        return lines

    def body(self, points, groups, soils):
        """The nodes and elements of some soils, and the numbers in each of their sets."""
        used = np.unique([groups[soil] for soil in soils]).tolist()
        first, step = self.rng.choice([1, 101]), self.rng.choice([1, 1, 7])
        number = {node: first + step * i for i, node in enumerate(used)}
        lines, sets, count = [], {}, self.rng.choice([0, 500])
        for piece in self.cut(self.rng.sample(used, len(used))):
            lines += self.keyword("Node")
            width = self.rng.choice([2, 3])
            lines += [self.row(number[n], *map(self.real, points[n, :width])) for n in piece]
        if self.chance(0.3):
            lines += [*self.keyword("Node", nset="RP"), self.row(9999, 5, 50, 3)]
            lines += [*self.keyword("Element", type="MASS", elset="weight"), self.row(9999, 9999)]
        for soil in soils:
            inline, start = self.chance(), count
            for piece in self.cut(groups[soil].tolist()):
                kind = self.rng.choice([*TYPES])
                lines += self.keyword("Element", type=kind, **({"elset": soil} if inline else {}))
                for cell in piece:
                    count += 1
                    row = [count, *(number[n] for n in (cell * 3)[: TYPES[kind]])]
                    if self.chance(0.2):
                        lines.append(self.comma.join(map(str, row[:3])) + ",")
                        row = row[3:]
                    lines.append(self.row(*row))
            if not inline:
                sets["elset", soil] = range(start + 1, count + 1)
        for name in ("base", "sides"):
            if len(found := [number[n] for n in np.unique(groups[name]) if n in number]) > 2:
                sets["nset", name] = found
        return lines + self.rng.choice([[], *ASIDES]), sets

    def sets(self, sets, instance=None):
        return [line for key, found in sets.items() for line in self.set(*key, found, instance)]

    def assembly(self, points, groups):
        parts, instances, outer, in_assembly = [], [], [], self.chance()
        for k, soils in enumerate(self.rng.choice([[["upper", "lower"]], [["upper"], ["lower"]]])):
            shift = np.array([self.rng.randint(-9, 9), self.rng.randint(-9, 9), 0])
            pivot, degrees = np.array([3, -2, 0]), self.rng.choice([0, 0, 90, -37.5])
            cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
            back = (points - pivot) @ [[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]] + pivot - shift
            lines, sets = self.body(back, groups, soils)
            if in_assembly:
                outer += self.sets(sets, f"Part-{k}-1")
            lines += [] if in_assembly else self.sets(sets)
            placing = [self.row(*shift)] + [self.row(*pivot, 3, -2, 1, degrees)] * bool(degrees)
            dependent = self.chance()
            parts += [*self.keyword("Part", name=f"Part {k}"), *lines * dependent]
            parts += self.keyword("End Part")
            instances += self.keyword("Instance", name=f"Part-{k}-1", part=f"Part {k}")
            instances += [*placing, *lines * (not dependent), *self.keyword("End Instance")]
        return [*parts, "*Assembly, name=A", *instances, *outer, "*End Assembly"]

    def write(self, path):
        points, groups = slope_grid()
        if self.chance(0.3):
            lines, sets = self.body(points, groups, ["upper", "lower"])
            lines += self.sets(sets)
        else:
            lines = self.assembly(points, groups)
        lines = ["*Heading", "Böschung, 1:2", *lines]
        for k in range(self.rng.randrange(3)):
            # A keyword's own lines stay together.
            whole = [i for i in range(1, len(lines)) if not lines[i].startswith(" ")]
            start, end = sorted(self.rng.sample(whole, 2))
            self._save(path.with_name(f"piece {k}.inc"), lines[start:end])
            lines[start:end] = [self.cased("*Include, input=") + f"piece {k}.inc"]
        self._save(path, lines)

    def _save(self, path, lines):
        lines = list(lines)
        for _ in range(self.rng.randrange(9)):
            aside = self.rng.choice(["**", "** *Node, 1, 2", "", "  ", '**HWCOLOR COMP 1 "'])
            lines.insert(self.rng.randrange(len(lines) + 1), aside)
        text = self.rng.choice(["\n", "\r\n", " \n"]).join(lines)
        path.write_bytes(text.encode(self.rng.choice(["utf-8", "utf-8-sig", "cp1252", "utf-16"])))
