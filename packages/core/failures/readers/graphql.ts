import { itemsOf } from '../../errors/text.js';
import { isTransient, type FailureKind } from '../failure.js';
import { firm, kindTable, type Reader } from '../finding.js';
import { valueAt } from '../shape.js';
import { isStatus, kindOfStatus } from './http-answer.js';

/** The codes of Apollo Server and Nest, and those of GitHub's and Shopify's APIs. */
const byCode = kindTable({
  timeout: 'TIMEOUT GATEWAY_TIMEOUT',
  throttled: 'RATE_LIMITED RATE_LIMIT THROTTLED TOO_MANY_REQUESTS',
  unavailable: 'INTERNAL_SERVER_ERROR SERVICE_UNAVAILABLE',
  permanent: `BAD_USER_INPUT BAD_REQUEST GRAPHQL_PARSE_FAILED GRAPHQL_VALIDATION_FAILED OPERATION_RESOLUTION_FAILURE
    UNAUTHENTICATED UNAUTHORIZED FORBIDDEN ACCESS_DENIED NOT_FOUND UNPROCESSABLE`,
});

const MOST_ERRORS = 16;

/** Nest gives most of its exceptions the code INTERNAL_SERVER_ERROR, so their status counts first. */
function kindOf(error: unknown): FailureKind | undefined {
  const extensions = valueAt(error, 'extensions');
  const statuses = [['status'], ['http', 'status'], ['originalError', 'statusCode']];
  const status = statuses.map((path) => valueAt(extensions, ...path)).find(isStatus);
  return (status && kindOfStatus(status)) || (byCode(valueAt(extensions, 'code')) ?? byCode(valueAt(error, 'type')));
}

/** Errors inside a 200 answer, from graphql-request, Apollo, urql and Octokit. */
export const readGraphql: Reader = (shape) => {
  const list =
    shape.at('graphQLErrors') ??
    shape.at('response', 'errors') ??
    (shape.is('CombinedGraphQLErrors') ? shape.at('errors') : undefined);
  const kinds = (shape.has('extensions') ? [shape.error] : itemsOf(list, MOST_ERRORS)).map(kindOf);
  return firm(kinds.find((kind) => kind && isTransient({ kind })) ?? kinds.find(Boolean));
};
