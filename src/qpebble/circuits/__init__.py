"""Preparation and measurement circuits, and their export. Importing this imports Qiskit."""

from qpebble.circuits.build import look_circuit, measurement, preparation, qudit_circuit
from qpebble.circuits.export import export

__all__ = ["export", "look_circuit", "measurement", "preparation", "qudit_circuit"]
