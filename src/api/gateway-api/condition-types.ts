// The conditions that are true when something is amiss. The dashboard imports this too, so it must not need Node's types.

/** A GatewayRoute takes a rule's requests. The specification asks for a prefix on a type that is not its own. */
export const SHADOWED = 'sluice.dev/Shadowed';

/** Conditions that warn of something which is served all the same. */
export const DOUBT_TYPES = ['OverlappingTLSConfig', 'InsecureFrontendValidationMode', SHADOWED];

/** Conditions that are set only while they are true. */
export const PASSING_TYPES = ['PartiallyInvalid', ...DOUBT_TYPES];
