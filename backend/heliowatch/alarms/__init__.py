"""Alarms after ISA-18.2. They advise the operator, and are no safety system."""
