from credit_dsl.schema.kinds import KINDS
from credit_dsl.schema.members import Role, members_of


def test_every_member_declares_what_it_needs_and_every_measure_has_help():
    for kind in KINDS.values():
        for member in members_of(kind.cls).values():
            assert all(isinstance(need, str) for need in member.needs)
            assert all(each.shape.families for each in member.parameters.values())
            assert member.help or member.role is not Role.MEASURE, (kind.name, member.name)
