const CHANGES_STATE = Symbol('changesState');

/**
 * Marks a call's body as one whose attempts must not overlap, though one may follow another. A copy that lost
 * a race may still land, after the caller has gone on to its next write.
 */
export const changingState = <Body extends object>(body: Body): Body => Object.assign(body, { [CHANGES_STATE]: true });

export const changesState = (body: object): boolean => CHANGES_STATE in body;
