import { Created } from "../generated/Factory/Factory";
import { Token } from "../generated/templates";

export function handleCreated(event: Created): void {
  Token.create(event.params.token);
}
