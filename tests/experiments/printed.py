import re


def printed_figures(capsys):
    """The lines "name: number" that an experiment printed; percentages come back as fractions."""
    lines = re.findall(r"^(.+?): (-?[\d.]+(?:e[-+]?\d+)?)(%?)", capsys.readouterr().out, re.M)
    return {name: float(number) / (100 if percent else 1) for name, number, percent in lines}
