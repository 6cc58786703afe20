def require_kind(*a):
    pass


def write(*a):
    pass
