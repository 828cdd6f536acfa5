"""The types that the sections of a scenario file share."""

from typing import Annotated, Literal, TypeAlias

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field
from pydantic_core import PydanticCustomError

from etcon.scenarios.keys.times import parse_time


def in_seconds(value: object) -> object:
    if not isinstance(value, str):
        return value
    if (seconds := parse_time(value)) is None:
        raise PydanticCustomError("time", "not a time")
    return seconds


Number: TypeAlias = Annotated[float, Field(strict=True, allow_inf_nan=False)]
NonNegative: TypeAlias = Annotated[Number, Field(ge=0)]
Positive: TypeAlias = Annotated[Number, Field(gt=0)]
Probability: TypeAlias = Annotated[Number, Field(ge=0, le=1)]
Time: TypeAlias = Annotated[NonNegative, BeforeValidator(in_seconds)]
PositiveTime: TypeAlias = Annotated[Positive, BeforeValidator(in_seconds)]
Whole: TypeAlias = Annotated[int, Field(strict=True)]
Flag: TypeAlias = Annotated[bool, Field(strict=True)]
AgentId: TypeAlias = Annotated[Whole, Field(ge=1)]
DecimalMark: TypeAlias = Literal[".", ","]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)
