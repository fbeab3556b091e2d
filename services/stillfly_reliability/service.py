"""What the reliability service offers."""

from stillfly.service import Service

SERVICE = Service(
    kinds={
        "fault-tree": "stillfly_reliability.fault_tree.study:FaultTreeStudy",
        "rams": "stillfly_reliability.rams.study:Rams",
        "limit-state": "stillfly_reliability.limit_state.study:LimitStateStudy",
        "sobol": "stillfly_reliability.sobol.study:SobolStudy",
        "rbdo": "stillfly_reliability.rbdo.study:RbdoStudy",
        "qmu": "stillfly_reliability.qmu.study:QmuStudy",
    },
    readers={".xml": "stillfly_reliability.fault_tree.study:study_of_file"},
)
