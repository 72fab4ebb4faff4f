import t from 'tap'
import { stopsOf } from '../../../dist/lib/platform/internals/express-stack.js'
import { EXPRESSES } from '../../helpers/nesting.js'

for (const [name, express] of EXPRESSES) {
  t.test(`${name}: an app's router has a stack of layers, each with match(), path, handle and route`, async t => {
    const [outer, inner, posted, got, elsewhere] = Array.from({ length: 5 }, () => () => {})
    const router = express.Router().use(inner).post('/:id', posted).get('/:id', got)
    const app = express().use(outer).use('/a', router).use('/ab', elsewhere)
    t.strictSame(stopsOf(app, 'post', '/a/1').slice(-3), [
      { handler: outer, path: '/a/1', isRoute: false },
      { handler: inner, path: '/1', isRoute: false },
      { handler: posted, path: '/1', isRoute: true }
    ])
    t.equal(router.stack[1].params, undefined, 'the layers themselves are not changed')
  })
}
