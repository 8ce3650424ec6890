import { cleanUp } from './cleanup';

export const mochaHooks = { afterAll: cleanUp };
