"""What the campaign service offers."""

from stillfly.service import Service

SERVICE = Service(
    kinds={
        "multistate": "stillfly_campaign.kinds.multistate.study:Multistate",
        "campaign": "stillfly_campaign.kinds.campaign.study:Campaign",
        "safety": "stillfly_campaign.kinds.safety.study:Safety",
        "evaluate": "stillfly_campaign.kinds.evaluate:Evaluate",
        "boundary": "stillfly_campaign.kinds.boundary.study:Boundary",
    }
)
